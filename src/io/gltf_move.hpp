// Puts moved vertices back into a glTF file, for one pose or an animation.
#pragma once

#include "io/gltf.hpp"
#include "io/gltf_scene.hpp"

namespace vbc::io {

class GltfMover {
 public:
  /// Each node that shares a mesh gets a copy of it, since they deform differently.
  GltfMover(const Source& source, const Path& output);

  /// A primitive's moved attributes by name, in its node's own coordinates.
  using Attributes = std::map<std::string, Points>;

  /// The primitives that have the same vertices and morph targets, and so can share their accessors.
  struct Group {
    const GltfScene::Part* part;
    size_t mesh;
    std::vector<size_t> primitives;
    std::vector<Eigen::Affine3d> to_world;  // for each vertex, or one for all
    Attributes rest;
  };

  [[nodiscard]] const std::vector<Group>& groups() const { return groups_; }
  [[nodiscard]] GltfBuilder& builder() { return builder_; }
  [[nodiscard]] nlohmann::json& primitive(const Group& group, size_t index) {
    return builder_.document()["meshes"][group.mesh]["primitives"][index];
  }

  /// Without Jacobians, normals and tangents turn as the surface does, and morph targets stay.
  [[nodiscard]] static Attributes moved(const Group& group, const Move& move);
  /// Makes that the document's pose.
  void apply(const Move& move);

 private:
  void move_targets(const Group& group, const Move& move);

  GltfScene scene_;
  GltfBuilder builder_;
  std::vector<Group> groups_;
};

}  // namespace vbc::io
