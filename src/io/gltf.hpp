// Builds and extends glTF documents.
#pragma once

#include <nlohmann/json.hpp>
#include <span>

#include "io/mesh_data.hpp"

namespace vbc::io {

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
  size_t add_rows(const Points& rows);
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

constexpr std::string_view kBase64Digits = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";
std::string base64(std::string_view bytes);

}  // namespace vbc::io
