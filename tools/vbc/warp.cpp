#include "picture/warp.hpp"

#include "command.hpp"

namespace vbc::cli {
namespace {

using namespace std::string_view_literals;
constexpr std::array kPlacementNames{"auto"sv, "pixels-up"sv, "pixels-down"sv, "fit"sv};

void add_flags(cxxopts::OptionAdder& add) {
  add("o,output", "The picture to write", value(), "OUT.png");
  add("units",
      "The cage's units: pixels-up (from the lower left), pixels-down (from the upper left), fit (the picture covers "
      "the cage's box) or auto",
      value("auto"), "NAME");
  add("crop", "Draw only what is inside the cage");
  add("expand", "Grow the canvas to hold the whole pose");
  add_weight_flags(add);
}

void run(const Call& call) {
  picture::WarpOptions options{static_cast<picture::Placement>(call.choice("units", kPlacementNames)),
                               !call.is_on("crop"), call.is_on("expand"), weight_options(call)};
  const Path output = call.output();
  if (io::extension_of(output) != ".png") wrong_call("-o must be a .png file");
  const Model model = load_model(call.files()[0]);
  if (model.cage().dimension() != 2) fail(call.files()[0], ": a picture needs a 2D cage, and this model's is 3D");
  const picture::Image image = picture::read_image(call.files()[1]);
  const Points pose = read_pose(call.files()[2], model.cage());
  if (options.placement == picture::Placement::automatic) {
    options.placement = picture::choose_placement(model.cage(), image);
    call.note(text("placing the picture by --units ", kPlacementNames.at(static_cast<size_t>(options.placement))));
  }
  const picture::Warped warped =
      io::about_file(call.files()[1], [&] { return picture::warp(model, image, pose, options); });
  io::write_bytes(output, encode_png(warped.image));
  if (warped.clipped) Call::warn(output, "the pose reaches past the picture's edge; --expand makes room");
}

}  // namespace

const Command kWarp{
    "warp", "MODEL IMAGE POSED_CAGE -o OUT.png [FLAGS]", "Deform a picture by a 2D cage", 3, 3, add_flags, run};

}  // namespace vbc::cli
