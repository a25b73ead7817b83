#include "vbc/learn.hpp"

#include "rigging.hpp"

namespace vbc::cli {
namespace {

void learn_flags(cxxopts::OptionAdder& add) {
  add("o,output", "The new model file to write", value(), "MODEL2");
  add("pins", "The joints in each frame (default: a rigged mesh's own, in and around its clips)", value(), "POSES.csv");
  add("seed", "Seed of the random numbers", value("0"), "N");
}

void learn_files(const Call& call, Files& files) {
  if (!call.has("pins") && call.files().size() > 2) wrong_call("--pins is missing: the frames need their joints");
  call.reads(files, {"pins"});
  files.outputs["output"] = {{call.named()}, Content::model};
}

LearnResult learn_from_table(const Call& call, const Model& model, const Asset& asset, const LearnOptions& options) {
  const Path table = *call.input("pins");
  const PinMotion poses = read_pins(table);
  const Mesh mesh = read_mesh(asset.path());
  std::optional<Sequence> frames;
  if (call.files().size() > 2)
    frames = read_frames(in_numbered_order(std::span(call.files()).subspan(2)), mesh, options.compute.threads);
  return about_file(table, [&] { return learn(model, mesh.vertices, mesh.triangles, poses, frames, options); });
}

void run_learn(const Call& call) {
  const LearnOptions options{static_cast<uint64_t>(call.integer("seed", 0, INT64_MAX)), call.compute()};
  const Model model = load_model(call.files()[0]);
  const Asset mesh(call.files()[1], options.compute.threads);
  const LearnResult result = call.has("pins") ? learn_from_table(call, model, mesh, options)
                                              : about_file(mesh.path(), [&] { return learn(model, mesh, options); });
  save_model(call.output(), result.model);
  if (result.held_out == 0) return call.note("there are too few examples to hold any out, so the error is not known");
  call.note(text(std::setprecision(2), "on ", counted(result.held_out, "example that was", "examples that were"),
                 " held out, the error is ", result.error, " of the mesh's size in the root mean square, and at most ",
                 result.largest_error, "; a linear skin of the cage has ", result.skin_error));
}

}  // namespace

const Command kLearn{"learn",
                     "MODEL MESH [FRAMES...] --pins POSES.csv | MODEL RIGGED.glb -o MODEL2",
                     "Teach a model to pose its cage from joints, for the player",
                     2,
                     kAnyNumber,
                     learn_flags,
                     learn_files,
                     run_learn};

}  // namespace vbc::cli
