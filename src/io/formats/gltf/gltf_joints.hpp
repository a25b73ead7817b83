// Moves a glTF file's skeletons and animated nodes with its mesh, so that its clips still play.
#pragma once

#include "formats/gltf/gltf.hpp"
#include "formats/gltf/gltf_scene.hpp"

namespace vbc::io {

struct MovedRig {
  GltfScene::Transforms worlds;                      // of each node
  std::vector<GltfScene::Transforms> inverse_binds;  // of each skin
};

/// Each joint, and each node that hangs from one or is animated, goes where the deformation takes it. All keep their
/// axes, but for the turn of the shape as a whole. The document's nodes, skins and clips are changed to match.
MovedRig move_rig(const GltfScene& scene, const Move& move, GltfBuilder& builder);

/// Throws Error, naming the joint, if a bind matrix cannot be inverted.
GltfScene::Transforms checked_inverse_binds(const GltfScene& scene, int skin);

}  // namespace vbc::io
