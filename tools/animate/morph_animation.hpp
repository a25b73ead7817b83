// An animation as a GLB. A mesh is linear in its cage, so a few morph targets that span the cages span the meshes too.
#pragma once

#include <functional>

#include "io/mesh_file.hpp"
#include "vbc/binding.hpp"

namespace vbc::animate {

struct MorphAnimation {
  std::string glb;
  Eigen::Index target_count = 0;
  double error = 0;               // the furthest that a cage vertex is from its place, as a share of the cage's size
  bool drops_animations = false;  // the mesh had its own, of morph targets
};

/// `mesh` is a glTF file, and `cage_at` gives a frame's cage.
MorphAnimation morph_animation(const io::MeshFile& mesh, const Binding& binding,
                               const std::function<Points(int frame)>& cage_at, int frames, double fps,
                               const io::Path& output, int threads);

}  // namespace vbc::animate
