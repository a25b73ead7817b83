// Cages between key poses, and animations as files. This is part of vbc::toolkit.
#pragma once

#include <functional>

#include "vbc/rig.hpp"

namespace vbc {

namespace animate {
class Inbetweener;
}

/// The cages between key poses. A limb keeps its length as it turns, where straight paths would shrink it.
class VBC_API Inbetweens {
 public:
  /// Needs two keys or more, each K × 2 or K × 3.
  Inbetweens(const Cage& cage, const std::vector<Points>& keys);

  /// K × 3. Key k is at time k.
  [[nodiscard]] Points at(double time) const;

 private:
  std::shared_ptr<const animate::Inbetweener> solver_;
};

struct MorphAnimation {
  std::string glb;
  Eigen::Index target_count = 0;
  double error = 0;  ///< The furthest that a cage vertex is from its place, as a share of the cage's size.
};

/// An animation as a GLB that will be saved as `output`. A mesh is linear in its cage, so a few morph targets that span
/// the cages span the meshes too. `mesh` is from Asset::as_gltf, and `cage_at` gives a frame's cage.
VBC_API MorphAnimation make_animation(const Asset& mesh, const Binding& binding,
                                      const std::function<Points(int frame)>& cage_at, int frames, double fps,
                                      const Path& output, int threads = 0);

/// The same with the fewest targets that keep every vertex within `tolerance`, as a share of the mesh's longest side.
/// The result's error is then that of the mesh.
VBC_API MorphAnimation make_small_animation(const Asset& mesh, const Binding& binding,
                                            const std::function<Points(int frame)>& cage_at, int frames, double fps,
                                            double tolerance, const Path& output, int threads = 0);

/// A GLB with an ordinary skin, of four joints a vertex.
struct SkinnedMesh {
  std::string glb;
  /// The root mean square and the largest distance of a vertex from its place, as shares of the mesh's longest side.
  double error = 0, largest_error = 0;
  bool drops_rig = false;  ///< The mesh had a skin or clips of its own.
};

/// An animation as a skin of that many bones, which turn, move and scale evenly.
VBC_API SkinnedMesh bake_to_skin(const Asset& mesh, const Binding& binding,
                                 const std::function<Points(int frame)>& cage_at, int frames, double fps, int bones,
                                 const Path& output, int threads = 0);

/// Rigs a mesh to a skeleton, with weights that crease it little. The errors are against what a Poser does as the
/// joints bend.
VBC_API SkinnedMesh skin_to_skeleton(const Model& model, const Asset& mesh, const Pins& skeleton, const Path& output,
                                     Compute compute = {});

}  // namespace vbc
