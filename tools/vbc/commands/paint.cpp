#include "command.hpp"
#include "vbc/picture.hpp"

namespace vbc::cli {
namespace {

void paint_flags(cxxopts::OptionAdder& add) {
  add("o,output", "A picture, or a mesh with vertex colours", value(), "OUT.png|.ply");
  add("vertex", "Show this cage vertex's weight; they count from 0", value(), "I");
  add("colors", "A colour for each cage vertex: a mesh with colours, rows of r g b, or lines of #rrggbb", value(),
      "FILE");
  add("density", "Show the density of the model's energy");
  add("pose", "Show the result deformed", value(), "POSED_CAGE");
  add("size", "The picture's width and height", value("1024"), "PIXELS");
  add("turn", "Turn the view of a 3D cage", value("0"), "DEGREES");
  add("raw", "The paper's formula as it stands, jumps included; for --preset paper");
}

void paint_files(const Call& call, Files& files) {
  call.reads(files, {"colors", "pose"});
  const std::string extension = extension_of(call.named());
  if (extension != ".png" && extension != ".ply") wrong_call("-o must be a .png or .ply file");
  files.outputs["output"] = {{call.named()}};
}

void run_paint(const Call& call) {
  if (std::ranges::count(std::array{call.has("vertex"), call.has("colors"), call.is_on("density")}, true) > 1)
    wrong_call("choose one of --vertex, --colors and --density");
  PaintOptions options{.density = call.is_on("density"),
                       .size = static_cast<int>(call.integer("size", 64, 4096)),
                       .turn = call.number("turn", -360, 360),
                       .weights = {.raw = call.is_on("raw"), .compute = call.compute()}};
  const Model model = load_model(call.files()[0]);
  const int count = model.cage().vertex_count();
  if (call.has("vertex")) options.vertex = call.integer("vertex", 0, count - 1);
  if (const auto path = call.input("colors")) {
    options.colours = read_colours(*path).cwiseMax(0).cwiseMin(1);
    if (options.colours.rows() != count)
      fail(*path, ": it has ", counted(options.colours.rows(), "colour", "colours"), ", but the cage has ", count,
           " vertices");
  }
  if (const auto path = call.input("pose")) options.pose = read_pose(call, *path, model.cage());
  std::optional<BoundAsset> mesh;
  if (call.files().size() > 1) {
    const Asset asset(call.files()[1], call.compute().threads);
    const bool turns_normals = options.pose && extension_of(call.output()) == ".ply";
    mesh = {asset,
            bind_file(call, model, asset, turns_normals ? for_deforming(asset, options.weights) : options.weights)};
  }
  write_bytes(call.output(), paint(model, mesh, call.output(), options));
}

}  // namespace

const Command kPaint{"paint",
                     "MODEL [MESH] -o OUT.png|.ply [--vertex I | --colors FILE | --density] [FLAGS]",
                     "Show a weight, interpolated colours or the energy",
                     1,
                     2,
                     paint_flags,
                     paint_files,
                     run_paint};

}  // namespace vbc::cli
