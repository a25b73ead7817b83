// The part of vbc._native that reads and writes rigs and clips.
#include <nanobind/stl/variant.h>

#include "native.hpp"
#include "vbc/animate.hpp"
#include "vbc/caging.hpp"

namespace vbc {
namespace {

using Joints = std::tuple<Points, std::vector<int>, std::vector<std::string>>;
using GivenSkeleton = std::variant<Joints, Path>;

Pins pins_of(const GivenSkeleton& given) {
  if (const Path* path = std::get_if<Path>(&given)) return read_skeleton(*path);
  const auto& [rest, parents, names] = std::get<Joints>(given);
  return {rest, parents, names};
}

Cage character_cage(const Path& path, const std::optional<GivenSkeleton>& given, CageOptions options) {
  const Asset mesh(path, options.threads);
  options.skeleton = given ? pins_of(*given) : own_skeleton(mesh);
  if (options.skeleton.rest.rows() == 0) throw Error(path.string() + " has no skeleton; give one");
  return make_character_cage(mesh.vertices(), mesh.pieces(), options);
}

Asset as_gltf(const Path& path, int threads, Warnings& warnings) { return Asset(path, threads).as_gltf(warnings); }

std::tuple<double, double, Warnings> write_skin(const Path& output, const SkinnedMesh& skinned, Warnings warnings) {
  write_bytes(output, skinned.glb);
  if (skinned.drops_rig) warnings.emplace_back("the mesh's own skin and clips are left out");
  return {skinned.error, skinned.largest_error, std::move(warnings)};
}

std::tuple<double, double, Warnings> animate_file(const Model& model, const Path& path,
                                                  const std::vector<Points>& cages, const Path& output, double fps,
                                                  int bones, double tolerance, int threads) {
  Warnings warnings;
  const Asset mesh = as_gltf(path, threads, warnings);
  const Binding binding =
      model.bind(mesh.vertices(), {.compute = {.threads = threads}, .gradients = mesh.has_directions()});
  const auto cage_at = [&](int frame) { return cages[frame]; };
  const auto frames = static_cast<int>(cages.size());
  if (bones != 0)
    return write_skin(output, bake_to_skin(mesh, binding, cage_at, frames, fps, bones, output, threads), warnings);
  const MorphAnimation morphs = make_small_animation(mesh, binding, cage_at, frames, fps, tolerance, output, threads);
  write_bytes(output, morphs.glb);
  return {morphs.error, morphs.error, warnings};
}

}  // namespace

void bind_rigging(nb::module_& module) {
  module.def("animate", animate_file, LongCall()).def("referenced_files", referenced_files);
  module.def("character_cage", character_cage, nb::arg(), nb::arg().none(), nb::arg(), LongCall());
  module.def(
      "deform_file",
      [](const Model& model, const Path& input, const Points& pose, const Path& output, int threads) {
        return deform_file(model, input, pose, output, {.compute = {.threads = threads}}).warnings;
      },
      LongCall());
  module.def(
      "list_clips",
      [](const Path& path) {
        std::vector<std::pair<std::string, double>> clips;
        for (const auto& [name, seconds] : list_clips(Asset(path))) clips.emplace_back(name, seconds);
        return clips;
      },
      LongCall());
  module.def(
      "sample_clip",
      [](const Path& path, const std::string& name, int frames) { return sample_clip(Asset(path), name, frames); },
      LongCall());
  module.def(
      "sample_clip_joints",
      [](const Path& path, const std::string& name, int frames) {
        std::vector<std::pair<Points, Points>> played;
        for (const PinTargets& frame : sample_clip_joints(Asset(path), name, frames).frames)
          played.emplace_back(frame.positions, frame.turns);
        return played;
      },
      LongCall());
  module.def(
      "skin",
      [](const Model& model, const Path& path, const GivenSkeleton& skeleton, const Path& output, int threads) {
        Warnings warnings;
        const Asset mesh = as_gltf(path, threads, warnings);
        return write_skin(output, skin_to_skeleton(model, mesh, pins_of(skeleton), output, {.threads = threads}),
                          warnings);
      },
      LongCall());
}

}  // namespace vbc
