// Moves a glTF file's skeletons and animated nodes with its mesh, so that its clips still play.
#pragma once

#include "formats/gltf/gltf.hpp"
#include "formats/gltf/gltf_scene.hpp"

namespace vbc::io {

/// Each joint, and each node that hangs from one or is animated, goes where the deformation takes it. All keep their
/// axes, but for the turn of the shape as a whole.
struct MovedRig {
  /// The scene and the move must outlive it.
  MovedRig(const GltfScene& own_scene, const Move& own_move, const nlohmann::json& animations);

  /// Where the deformation takes any points.
  [[nodiscard]] Points deform(const Points& points) const;

  /// Changes the document's nodes and skins to match.
  void write(GltfBuilder& builder) const;

  /// A node moves with the top of its tree, if that has a joint, or a mesh that is animated. The others keep their
  /// place.
  enum class Role { stays, leads, follows };

  const GltfScene& scene;
  const Move& move;
  std::vector<Role> roles;

  // How the shape turns, grows and shifts as a whole.
  Eigen::Matrix3d rotation = Eigen::Matrix3d::Identity();
  double scale = 1;
  Eigen::Affine3d whole = Eigen::Affine3d::Identity();

  std::vector<Vec3> shifts;  // of each node, before that
  GltfScene::Nodes nodes;
  GltfScene::Transforms worlds;
  std::vector<GltfScene::Transforms> inverse_binds;  // of each skin

 private:
  void find_similarity();
  void place_nodes();
  void rebind(int skin);
};

/// Changes the document's clips to match.
void move_clips(const MovedRig& rig, GltfBuilder& builder);

/// The same for the lengths that a VRM avatar keeps beside its nodes: its colliders, its springs and its eyes.
void move_vrm(const MovedRig& rig, nlohmann::json& document);

}  // namespace vbc::io
