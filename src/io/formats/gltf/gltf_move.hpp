// Puts moved vertices back into a glTF file, for one pose or an animation.
#pragma once

#include "formats/gltf/gltf.hpp"
#include "formats/gltf/gltf_scene.hpp"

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
    GltfScene::Transforms to_world, moved_to_world;  // for each vertex, or one for all
    Attributes rest;
    Points morphed = {};  // what the targets add by default to the moved positions; no rows for nothing
  };

  [[nodiscard]] const std::vector<Group>& groups() const { return groups_; }
  [[nodiscard]] const GltfScene& scene() const { return scene_; }
  [[nodiscard]] GltfBuilder& builder() { return builder_; }
  [[nodiscard]] nlohmann::json& primitive(const Group& group, size_t index) {
    return builder_.document()["meshes"][group.mesh]["primitives"][index];
  }

  /// For each group. Without Jacobians, normals and tangents turn as the surface does, and morph targets stay.
  [[nodiscard]] std::vector<Attributes> moved(const Move& move) const;
  /// Makes that the document's pose. Its joints follow, unless there is a `flat_origin`: all vertices are then stored
  /// as they are in the world, from that point.
  void apply(const Move& move, const std::optional<Vec3>& flat_origin = {});
  /// Frees the data that is no longer used, and returns the file. Nothing else may follow.
  [[nodiscard]] std::string finish(bool is_binary = true);

 private:
  /// `before` and `after` are the normals of the surface, if there are no Jacobians.
  static Attributes moved(const Group& group, const Move& move, const std::vector<Vec3>& before,
                          const std::vector<Vec3>& after);
  void reverse_faces(const GltfScene::Part& part);
  void move_targets(Group& group, const Move& move);
  void find_hidden_vertices(const Source& source);

  GltfScene scene_;  // with its hidden nodes shown
  GltfBuilder builder_;
  std::map<size_t, Vec3> hidden_;  // where a clip shows those vertices that are scaled to nothing
  std::vector<Group> groups_;
};

}  // namespace vbc::io
