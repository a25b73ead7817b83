#include "command.hpp"
#include "vbc/picture.hpp"

namespace vbc::cli {
namespace {

void warp_flags(cxxopts::OptionAdder& add) {
  add("o,output", "The picture to write", value(), "OUT.png");
  add("units",
      "The cage's units: pixels-up (from the lower left), pixels-down (from the upper left), fit (the picture covers "
      "the cage's box) or auto",
      value("auto"), "NAME");
  add("crop", "Draw only what is inside the cage");
  add("expand", "Grow the canvas to hold the whole pose");
  add_weight_flags(add);
}

void warp_files(const Call& call, Files& files) {
  if (extension_of(call.named()) != ".png") wrong_call("-o must be a .png file");
  files.outputs["output"] = {{call.named()}};
}

void run_warp(const Call& call) {
  const WarpOptions options{static_cast<Placement>(call.choice("units", kPlacementNames)), !call.is_on("crop"),
                            call.is_on("expand"), weight_options(call)};
  const Model model = load_model(call.files()[0]);
  if (model.cage().dimension() != 2) fail(call.files()[0], ": a picture needs a 2D cage, and this model's is 3D");
  const Picture picture(call.files()[1]);
  const Points pose = read_pose(call, call.files()[2], model.cage());
  const WarpResult result = about_file(call.files()[1], [&] { return warp(model, picture, pose, options); });
  if (options.placement == Placement::automatic)
    call.note(text("placing the picture by --units ", kPlacementNames.at(static_cast<size_t>(result.placement))));
  write_bytes(call.output(), result.picture.to_png());
  if (result.clipped) call.warn(call.output(), "the pose reaches past the picture's edge; --expand makes room");
}

}  // namespace

const Command kWarp{
    "warp",  "MODEL IMAGE POSED_CAGE -o OUT.png [FLAGS]", "Deform a picture by a 2D cage", 3, 3, warp_flags, warp_files,
    run_warp};

}  // namespace vbc::cli
