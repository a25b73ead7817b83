#include "command.hpp"
#include "io/text.hpp"
#include "picture/painting.hpp"
#include "train/posing.hpp"

namespace vbc::cli {
namespace {

void add_flags(cxxopts::OptionAdder& add) {
  add("o,output", "A picture, or a mesh with vertex colours", value(), "OUT.png|.ply");
  add("vertex", "Show this cage vertex's weight; they count from 0", value(), "I");
  add("colors", "A colour for each cage vertex: a mesh with colours, rows of r g b, or lines of #rrggbb", value(),
      "FILE");
  add("density", "Show the density of the model's energy");
  add("pose", "Show the result deformed", value(), "POSED_CAGE");
  add("size", "The picture's width and height", value("1024"), "PIXELS");
  add("turn", "Turn the view of a 3D cage", value("0"), "DEGREES");
  add("raw", "The paper's formula as it stands, jumps included");
}

/// Empty unless the text is such a list.
std::vector<Vec3> hex_colours(std::string_view content) {
  std::vector<Vec3> colours;
  io::TextReader reader(content);
  for (std::string_view word; !(word = reader.word_on_any_line()).empty();) {
    if (word.size() != 7 || word[0] != '#' ||
        word.find_first_not_of("0123456789abcdefABCDEF", 1) != std::string_view::npos)
      return {};
    const int bits = std::stoi(std::string(word.substr(1)), nullptr, 16);
    colours.emplace_back(Vec3(bits >> 16, bits >> 8 & 255, bits & 255) / 255);
  }
  return colours;
}

std::vector<Vec3> read_colours(const Path& path, const Cage& cage) {
  io::MeshData list;
  if (const std::string extension = io::extension_of(path); extension == ".txt" || extension == ".csv") {
    list.colours = io::about_file(path, [&] { return hex_colours(io::decode_text(io::read_bytes(path))); });
  }
  if (list.colours.empty()) list = io::MeshFile(path).data();
  if (list.colours.empty()) {
    const auto is_colour = [](const Vec3& row) { return row.minCoeff() >= 0 && row.maxCoeff() <= 255; };
    if (list.polygon_count() > 0 || list.columns != 3 || !std::ranges::all_of(list.vertices, is_colour)) {
      fail(path.string(), ": it has no vertex colours, and its rows are not red, green and blue from 0 to 1 or 255");
    }
    list.colours = list.vertices;
    list.tidy_attributes();
  }
  if (std::ssize(list.colours) != cage.vertex_count()) {
    fail(path.string(), ": it has ", counted(list.colours.size(), "colour", "colours"), ", but the cage has ",
         cage.vertex_count(), " vertices");
  }
  return list.colours;
}

std::vector<Vec3> cage_colours(const Call& call, const Cage& cage, const picture::View& view) {
  if (call.has("colors")) return read_colours(call.string("colors"), cage);
  return cage.colours().rows() > 0 ? io::to_vectors(cage.colours()) : picture::default_colours(cage.data(), view);
}

void run(const Call& call) {
  if (static_cast<int>(call.has("vertex")) + static_cast<int>(call.has("colors")) +
          static_cast<int>(call.is_on("density")) >
      1) {
    wrong_call("choose one of --vertex, --colors and --density");
  }
  const auto size = static_cast<int>(call.integer("size", 64, 4096));
  const double turn = call.number("turn", -360, 360);
  const Path output = call.output();
  const bool as_picture = io::extension_of(output) == ".png";
  if (!as_picture && io::extension_of(output) != ".ply") wrong_call("-o must be a .png or .ply file");
  const Model model = load_model(call.files()[0]);
  const CageData& cage = model.cage().data();
  const auto vertex =
      static_cast<int>(call.has("vertex") ? call.integer("vertex", 0, model.cage().vertex_count() - 1) : -1);
  const std::optional<Vec3> focus = vertex < 0 ? std::nullopt : std::optional(cage.box.to_unit(cage.vertices, vertex));
  const picture::View view = picture::choose_view(cage.domain, focus, turn);
  const std::vector<Vec3> colours = cage_colours(call, model.cage(), view);
  const Points pose = call.has("pose") ? read_pose(call.string("pose"), model.cage()) : cage.vertices;

  const WeightOptions options{.raw = call.is_on("raw"), .compute = call.compute()};
  picture::Surface surface;
  io::MeshData mesh;
  std::optional<Binding> binding;
  if (call.files().size() > 1) {
    const io::MeshFile file(call.files()[1]);
    binding = bind_file(model, file, options);
    mesh = file.data();
    surface = {cage.box.to_unit(mesh.points(), "the mesh's vertices"), mesh.triangles(), {}};
    if (as_picture && surface.triangles.empty())
      fail(file.path().string(), ": it has no faces to paint; a .ply can hold coloured points");
  } else {
    surface = picture::slice(cage.domain, view, focus, as_picture ? size * 2 / 5 : 256, options.compute.threads);
    binding = model.bind(cage.box.from_unit(surface.vertices), options);
    for (const auto& [a, b, c] : surface.triangles) mesh.add_polygon({a, b, c});
  }
  const Weights weights = binding->weights();
  const picture::Paint paint = vertex >= 0 ? picture::paint_coordinate(model, weights, vertex)
                               : call.is_on("density")
                                   ? picture::paint_density(model, surface.vertices, weights, options)
                                   : picture::paint_colours(weights, colours);
  if (as_picture) {
    if (call.has("pose")) surface.vertices = cage.box.to_unit(binding->deform(pose), "the posed mesh");
    return io::write_bytes(
        output, encode_png(render(surface, paint, cage.box.to_unit(pose, "the pose"), cage.facets, view, size)));
  }
  if (mesh.vertices.empty() || call.has("pose")) {
    const std::vector<Vec3> moved =
        io::to_vectors(mesh.vertices.empty() ? apply_weights(weights, pose) : binding->deform(pose));
    mesh.normals = io::moved_normals(mesh, moved, {});
    mesh.vertices = moved;
  }
  mesh.colours.resize(mesh.vertices.size());
  for (size_t index = 0; index < mesh.colours.size(); ++index) mesh.colours[index] = paint.colour_at(index);
  io::write_bytes(output, io::encode_mesh(mesh, output));
}

}  // namespace

const Command kPaint{"paint",
                     "MODEL [MESH] -o OUT.png|.ply [--vertex I | --colors FILE | --density] [FLAGS]",
                     "Show a weight, interpolated colours or the energy",
                     1,
                     2,
                     add_flags,
                     run};

}  // namespace vbc::cli
