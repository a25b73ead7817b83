#include <iomanip>

#include "animate/inbetween.hpp"
#include "animate/morph_animation.hpp"
#include "command.hpp"
#include "io/obj_materials.hpp"

namespace vbc::cli {
namespace {

using CageAt = std::function<Points(int frame)>;

void add_flags(cxxopts::OptionAdder& add) {
  add("o,output", "One GLB, or a folder for frame_0000 and so on, in the mesh's format", value(), "OUT.glb|FOLDER");
  add("frames", "Frames in all, the first and last key included (default: 24 from key to key)", value(), "N");
  add("fps", "Frames a second in a GLB", value("24"), "X");
  add_weight_flags(add);
}

/// The mesh as a glTF file, with normals so that they can be animated.
io::MeshFile as_gltf(io::MeshFile mesh, const Path& output) {
  const std::string extension = io::extension_of(mesh.path());
  if (extension == ".glb" || extension == ".gltf") return mesh;
  std::string bytes, loss;
  if (extension == ".obj" && (mesh.data().has_extras || mesh.data().has_directions)) {
    bytes = io::about_file(mesh.path(), [&] { return io::textured_glb(mesh.source(), mesh.data(), loss); });
  } else {
    io::MeshData data = mesh.data();
    if (data.normals.empty() && !data.triangles().empty()) data.normals = io::surface_normals(data, data.vertices);
    bytes = io::write_glb(data);
    report_losses(mesh, output, true);
  }
  if (!loss.empty()) Call::warn(mesh.path(), loss);
  return {Path(mesh.path()) += " as .glb", std::move(bytes)};
}

void write_glb(const Call& call, const io::MeshFile& mesh, const Binding& binding, const CageAt& cage_at, int frames,
               double fps, const Path& output) {
  const animate::MorphAnimation animation = io::about_file(mesh.path(), [&] {
    return animate::morph_animation(mesh, binding, cage_at, frames, fps, output, call.compute().threads);
  });
  io::write_bytes(output, animation.glb);
  const std::string finding =
      text(std::setprecision(2), counted(animation.target_count, "morph target keeps", "morph targets keep"),
           " the cage within ", animation.error, " of its size");
  animation.error > 1e-3 ? Call::warn(output, finding + "; a folder of frames is exact") : call.note(finding);
  if (animation.drops_animations) Call::warn(output, "the mesh's own animations of its morph targets are left out");
  report_losses(mesh, output, true);
}

void write_sequence(const io::MeshFile& mesh, const Binding& binding, const CageAt& cage_at, int frames,
                    const Path& folder, int threads) {
  const auto path_of = [&](int frame) {
    return folder / text("frame_", std::setw(4), std::setfill('0'), frame, io::extension_of(mesh.path()));
  };
  io::make_folder(folder);
  for (int frame = 0; frame < frames; ++frame) write_posed(mesh, binding, cage_at(frame), path_of(frame), threads);
  report_losses(mesh, path_of(0), true);
  if (std::error_code error; std::filesystem::exists(path_of(frames), error))
    Call::warn(path_of(frames), "this and any later frames are left from an earlier run");
}

void run(const Call& call) {
  const WeightOptions options = weight_options(call);
  const double fps = call.number("fps", 0.01, 1000);
  const auto segments = static_cast<int>(std::max<size_t>(call.files().size() - 3, 1));
  const auto frames = static_cast<int>(call.has("frames") ? call.integer("frames", 2, 10000) : 24 * segments + 1);
  if (!call.has("output")) wrong_call("-o is missing: say where to write");
  const Path output = call.string("output");
  const bool as_glb = io::extension_of(output) == ".glb";
  if (!as_glb && io::names_mesh_format(output)) wrong_call("-o must be a .glb file or a folder");
  if (as_glb) (void)call.output();

  const Model model = load_model(call.files()[0]);
  const io::MeshFile mesh = as_glb ? as_gltf(io::MeshFile(call.files()[1]), output) : io::MeshFile(call.files()[1]);
  std::vector<Points> keys;
  if (call.files().size() == 3) keys.push_back(model.cage().vertices());  // a lone key is reached from rest
  for (size_t index = 2; index < call.files().size(); ++index)
    keys.push_back(read_pose(call.files()[index], model.cage()));
  const animate::Inbetweener cages(model.cage(), keys);
  const Binding binding = bind_file(model, mesh, for_deforming(mesh, options));
  const CageAt cage_at = [&](int frame) { return cages.at(1.0 * frame * segments / (frames - 1)); };
  as_glb ? write_glb(call, mesh, binding, cage_at, frames, fps, output)
         : write_sequence(mesh, binding, cage_at, frames, output, call.compute().threads);
}

}  // namespace

const Command kAnimate{"animate",
                       "MODEL MESH KEY_CAGE... -o OUT.glb|FOLDER [FLAGS]",
                       "Animate a mesh through key cages",
                       3,
                       kAnyNumber,
                       add_flags,
                       run};

}  // namespace vbc::cli
