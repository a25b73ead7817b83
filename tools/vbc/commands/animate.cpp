#include "vbc/animate.hpp"

#include <iomanip>

#include "rigging.hpp"

namespace vbc::cli {
namespace {

using CageAt = std::function<Points(int frame)>;

void animate_flags(cxxopts::OptionAdder& add) {
  add("o,output", "One GLB, or a folder for frame_0000 and so on, in the mesh's format", value(), "OUT.glb|FOLDER");
  add("frames", "Frames in all, the first and last key included (default: 24 from key to key)", value(), "N");
  add("fps", "Frames a second in a GLB", value("24"), "X");
  add("bones", "Write the GLB as a skin of that many bones, in place of morph targets", value(), "N");
  add("tolerance", "Use the fewest morph targets that keep each vertex within this share of the mesh's size", value(),
      "X");
  add_weight_flags(add);
}

int segment_count(const Call& call) { return static_cast<int>(std::max<size_t>(call.files().size() - 3, 1)); }

int frame_count(const Call& call) {
  return static_cast<int>(call.has("frames") ? call.integer("frames", 2, 10000) : 24 * segment_count(call) + 1);
}

Path frame_path(const Call& call, int frame) {
  return numbered(call.named() / text("frame", extension_of(call.files()[1])), frame);
}

void animate_files(const Call& call, Files& files) {
  const Path output = call.named();
  Files::Output& declared = files.outputs["output"];
  if (call.has("bones") && call.has("tolerance")) wrong_call("give --bones or --tolerance, not both");
  if (extension_of(output) == ".glb") {
    declared.paths = {output};
    return;
  }
  if (call.has("bones") || call.has("tolerance")) wrong_call("--bones and --tolerance are for a .glb file");
  if (names_mesh_format(output)) wrong_call("-o must be a .glb file or a folder");
  declared.folder = output;
  for (int frame = 0, frames = frame_count(call); frame < frames; ++frame)
    declared.paths.push_back(frame_path(call, frame));
  declared.next = frame_path(call, frame_count(call));
}

void write_glb(const Call& call, const Asset& mesh, const Binding& binding, const CageAt& cage_at, double fps) {
  const Path output = call.output();
  const int frames = frame_count(call), threads = call.compute().threads;
  if (call.has("bones")) {
    const auto bones = static_cast<int>(call.integer("bones", 1, 1024));
    return write_skin(call, about_file(mesh.path(), [&] {
                        return bake_to_skin(mesh, binding, cage_at, frames, fps, bones, output, threads);
                      }));
  }
  const double tolerance = call.has("tolerance") ? call.number("tolerance", 1e-6, 1) : 0;
  const MorphAnimation animation = about_file(mesh.path(), [&] {
    return tolerance > 0 ? make_small_animation(mesh, binding, cage_at, frames, fps, tolerance, output, threads)
                         : make_animation(mesh, binding, cage_at, frames, fps, output, threads);
  });
  write_bytes(output, animation.glb);
  const std::string finding =
      text(std::setprecision(2), counted(animation.target_count, "morph target keeps", "morph targets keep"),
           tolerance > 0 ? " the mesh within " : " the cage within ", animation.error, " of its size");
  animation.error > (tolerance > 0 ? tolerance : 1e-3) ? call.warn(output, finding + "; a folder of frames is exact")
                                                       : call.note(finding);
  call.warn_all(output, mesh.losses(output, true));
}

void run_animate(const Call& call) {
  const WeightOptions options = weight_options(call);
  const double fps = call.number("fps", 0.01, 1000);
  const int segments = segment_count(call), frames = frame_count(call);
  const bool as_glb = call.outputs().folder.empty();

  const Model model = load_model(call.files()[0]);
  Asset mesh(call.files()[1], call.compute().threads);
  call.note(text("animating ", frames, " frames"));
  if (as_glb) {
    Warnings warnings;
    mesh = mesh.as_gltf(warnings);
    call.warn_all(call.files()[1], warnings);
  }
  std::vector<Points> keys;
  if (call.files().size() == 3) keys.push_back(model.cage().vertices());  // a lone key is reached from rest
  for (const Path& path : in_numbered_order(std::span(call.files()).subspan(2)))
    keys.push_back(read_pose(call, path, model.cage()));
  const Inbetweens cages(model.cage(), keys);
  const Binding binding = bind_file(call, model, mesh, for_deforming(mesh, options));
  const CageAt cage_at = [&](int frame) { return cages.at(1.0 * frame * segments / (frames - 1)); };
  if (as_glb) return write_glb(call, mesh, binding, cage_at, fps);
  write_sequence(call, mesh, binding, cage_at, model);
}

}  // namespace

const Command kAnimate{"animate",
                       "MODEL MESH KEY_CAGE... -o OUT.glb|FOLDER [FLAGS]",
                       "Animate a mesh through key cages",
                       3,
                       kAnyNumber,
                       animate_flags,
                       animate_files,
                       run_animate};

}  // namespace vbc::cli
