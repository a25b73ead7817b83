// Builds and extends glTF documents.
#pragma once

#include <nlohmann/json.hpp>
#include <set>
#include <span>

#include "formats/mesh_data.hpp"

namespace vbc::io {

/// Single precision keeps a shape that is far from the origin only if its node is put near it. Else this is zero.
Vec3 node_origin(const std::vector<Vec3>& vertices);

/// A glTF document with one buffer, to which accessors can be added.
class GltfBuilder {
 public:
  /// The document's own buffers are dropped.
  explicit GltfBuilder(nlohmann::json document = nlohmann::json::object());

  [[nodiscard]] nlohmann::json& document() { return document_; }

  /// Returns the new buffer view's index.
  size_t add_view(std::string_view bytes);

  enum class Use { vertices, other };
  /// Each returns the new accessor's index. `width` is from 1 to 4.
  size_t add_floats(std::span<const float> values, size_t width, Use use);
  size_t add_vectors(const std::vector<Vec3>& vectors);
  size_t add_rows(const Points& rows, Use use = Use::vertices);
  size_t add_matrices(std::span<const Eigen::Affine3d> matrices);
  size_t add_joints(std::span<const uint16_t> four_each);
  /// A morph target, none of whose values is changed by more than `error`. It is sparse or quantised if that is
  /// smaller.
  size_t add_deltas(const Points& deltas, double error);
  size_t add_indices(std::span<const int> indices);

  /// A scene of one node with the mesh, whose only primitive is returned.
  nlohmann::json& add_scene(const MeshData& mesh);

  /// That scene and its one material, without a primitive.
  void add_node(const Vec3& origin);
  /// A primitive, for a node at `origin`.
  nlohmann::json make_primitive(const MeshData& mesh, const Vec3& origin);

  /// Makes each of these accessors a single zero, and frees its data, unless a mesh still has them. Their numbers stay.
  void release(std::set<size_t> accessors);

  [[nodiscard]] std::string to_glb();
  /// With the buffer embedded.
  [[nodiscard]] std::string to_gltf();

 private:
  size_t add_accessor(std::string_view bytes, nlohmann::json accessor, int target);

  nlohmann::json document_;
  std::string buffer_;
};

}  // namespace vbc::io
