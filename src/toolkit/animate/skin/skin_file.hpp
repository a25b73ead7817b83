// Writes a mesh with a new skin.
#pragma once

#include "animate/skin/skin_weights.hpp"
#include "assets/mesh_file.hpp"
#include "vbc/animate.hpp"

namespace vbc::animate {

struct NewSkin {
  Pins joints;                       // at rest
  std::vector<SkinWeights> weights;  // of each vertex
  /// For joints without parents: where each takes the mesh at rest, in each frame. None if there is no clip.
  std::vector<std::vector<Eigen::Affine3d>> motions = {};
  double fps = 24;
};

/// The glTF mesh, moved, with that skin in place of its own skins and clips.
SkinnedMesh write_skinned(const io::MeshFile& mesh, const io::Move& move, const NewSkin& skin);

}  // namespace vbc::animate
