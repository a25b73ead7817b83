// A glTF file as tinygltf reads it, with every index and range checked before use.
#pragma once

#include <tiny_gltf.h>

#include <nlohmann/json_fwd.hpp>

#include "io/binary.hpp"
#include "io/formats.hpp"

namespace vbc::io {

class GltfScene {
 public:
  explicit GltfScene(const Source& source);

  /// One primitive of one node. The file's vertices are those of its parts in turn, in world coordinates.
  struct Part {
    int node;
    size_t primitive_index;
    const tinygltf::Primitive* primitive;
    Eigen::Affine3d to_world;  // unless it has a skin
    size_t first_vertex, vertex_count;
    bool shares_vertices;  // with an earlier part of the same node
  };

  [[nodiscard]] const std::vector<Part>& parts() const { return parts_; }

  /// One element a row.
  [[nodiscard]] Points accessor(int index) const;
  /// A row for each of the part's vertices, or none if it lacks the attribute.
  [[nodiscard]] Points attribute(const Part& part, const char* name, int least_columns = 3) const;
  /// What takes each of the part's vertices to the world: its joints' blend, or one matrix for all.
  [[nodiscard]] std::vector<Eigen::Affine3d> transforms(const Part& part) const;

 private:
  [[nodiscard]] Eigen::Affine3d world_transform(int node) const;
  void add_parts(int node_index, const Eigen::Affine3d& to_world);
  [[nodiscard]] Points read_view(int view_index, size_t offset, int component_type, size_t rows, int columns,
                                 bool normalized) const;

  tinygltf::Model model_;
  std::vector<int> parents_;
  std::vector<Part> parts_;
  size_t vertex_count_ = 0;
};

/// Appends the part's lines and triangles, which index the whole file's vertices.
void add_polygons(const GltfScene& scene, const GltfScene::Part& part, MeshData& mesh);

NumberType number_type(int component_type);

/// The contents of a document's buffers, wherever they are stored.
std::vector<std::string> load_buffers(const Source& source, const nlohmann::json& buffers);

/// The JSON of a .gltf or .glb file.
std::string_view gltf_json(std::string_view content);

}  // namespace vbc::io
