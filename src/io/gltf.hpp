// Builds and extends glTF documents.
#pragma once

#include <nlohmann/json.hpp>
#include <span>

#include "io/mesh_data.hpp"

namespace vbc::io {

/// A glTF document with one buffer, to which accessors can be added.
class GltfBuilder {
 public:
  /// `document` may only refer to buffer 0, whose bytes are `buffer`.
  explicit GltfBuilder(nlohmann::json document = nlohmann::json::object(), std::string buffer = {});

  [[nodiscard]] nlohmann::json& document() { return document_; }

  enum class Use { vertices, other };
  /// Each returns the new accessor's index. `width` is 1, 3 or 4.
  size_t add_floats(std::span<const float> values, size_t width, Use use);
  size_t add_vectors(const std::vector<Vec3>& vectors);
  size_t add_indices(std::span<const int> indices);

  /// A scene of one node with the mesh, whose only primitive is returned.
  nlohmann::json& add_scene(const MeshData& mesh);

  [[nodiscard]] std::string to_glb();
  /// With the buffer embedded.
  [[nodiscard]] std::string to_gltf();

 private:
  size_t add_accessor(std::string_view bytes, nlohmann::json accessor, int target);

  nlohmann::json document_;
  std::string buffer_;
};

std::string base64(std::string_view bytes);

}  // namespace vbc::io
