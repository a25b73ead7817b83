// Cages between key poses, and animations as files. This is part of vbc::toolkit.
#pragma once

#include <functional>

#include "vbc/asset.hpp"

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
  double error = 0;               ///< The furthest that a cage vertex is from its place, as a share of the cage's size.
  bool drops_animations = false;  ///< The mesh had its own, of morph targets.
};

/// An animation as a GLB that will be saved as `output`. A mesh is linear in its cage, so a few morph targets that span
/// the cages span the meshes too. `mesh` is from Asset::as_gltf, and `cage_at` gives a frame's cage.
VBC_API MorphAnimation make_animation(const Asset& mesh, const Binding& binding,
                                      const std::function<Points(int frame)>& cage_at, int frames, double fps,
                                      const Path& output, int threads = 0);

}  // namespace vbc
