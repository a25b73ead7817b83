// A glTF file as tinygltf reads it, with every index and range checked before use.
#pragma once

#include <tiny_gltf.h>

#include <nlohmann/json_fwd.hpp>

#include "base/bytes/binary.hpp"
#include "formats/formats.hpp"

namespace vbc::io {

Eigen::Affine3d local_transform(const tinygltf::Node& node);

/// Puts a transform without shear into a node's description, as a translation, a rotation and a scale.
void set_transform(const Eigen::Affine3d& transform, nlohmann::json& node);

class GltfScene {
 public:
  explicit GltfScene(const Source& source);

  /// Gives each node that is scaled to nothing the largest scale that these clips give it, or else one. Returns whether
  /// there was any.
  bool reveal(const nlohmann::json& animations);

  /// One primitive of one node. The file's vertices are those of its parts in turn, in world coordinates.
  struct Part {
    int node;
    size_t primitive_index;
    const tinygltf::Primitive* primitive;
    bool is_mirrored;  // by its node or its joints, so its faces wind the other way
    size_t first_vertex, vertex_count;
    bool shares_vertices;  // with an earlier part of the same node
    bool is_aside;         // it is in another scene, or stands in for another node from far away by MSFT_lod
  };

  [[nodiscard]] const std::vector<Part>& parts() const { return parts_; }

  /// One element a row.
  [[nodiscard]] Points accessor(int index) const;
  /// A row for each of the part's vertices, or none if it lacks the attribute.
  [[nodiscard]] Points attribute(const Part& part, const char* name, int least_columns = 3) const;

  using Nodes = std::vector<tinygltf::Node>;
  using Transforms = std::vector<Eigen::Affine3d>;
  [[nodiscard]] const tinygltf::Model& model() const { return model_; }
  [[nodiscard]] int parent(int node) const { return parents_[node]; }
  /// All nodes, with each after its parent.
  [[nodiscard]] const std::vector<int>& order() const { return order_; }

  /// "joint 'hip'", or "node 3".
  [[nodiscard]] std::string name_of(int node) const;
  /// Each node's, if the nodes stand like these.
  [[nodiscard]] Transforms world_transforms(const Nodes& nodes) const;
  [[nodiscard]] const Transforms& world_transforms() const { return worlds_; }
  /// Throws Error if the skin lacks any, or names a joint that is not there.
  [[nodiscard]] Transforms inverse_binds(int skin) const;
  /// The part's skin, or -1.
  [[nodiscard]] int skin_of(const Part& part) const;
  /// Calls visit(row, the joint's place in the skin, weight) for each weight of a part that has a skin.
  void for_each_weight(const Part& part, const std::function<void(Eigen::Index, size_t, double)>& visit) const;

  /// What takes each of the part's vertices to the world: its joints' blend, or one matrix for all.
  [[nodiscard]] Transforms transforms(const Part& part, const Transforms& worlds,
                                      const Transforms& inverse_binds) const;
  [[nodiscard]] Transforms transforms(const Part& part, const Transforms& worlds) const;
  /// The weights of the part's morph targets, as its node stands.
  [[nodiscard]] std::vector<double> morph_weights(const Part& part, const Nodes& nodes) const;
  /// The part's vertices in the world, with morph targets and skin.
  [[nodiscard]] std::vector<Vec3> positions(const Part& part, const Nodes& nodes, const Transforms& worlds) const;

 private:
  void sort_nodes();
  void add_parts(int node_index, bool is_aside);
  [[nodiscard]] Points read_view(int view_index, size_t offset, int component_type, size_t rows, int columns,
                                 bool normalized) const;

  tinygltf::Model model_;
  std::vector<int> parents_, order_;
  Transforms worlds_;
  std::vector<Part> parts_;
  size_t vertex_count_ = 0;
};

/// Appends the part's lines and triangles, which index the whole file's vertices.
void add_polygons(const GltfScene& scene, const GltfScene::Part& part, MeshData& mesh);

/// Throws Error, naming the joint, if a bind matrix cannot be inverted.
GltfScene::Transforms checked_inverse_binds(const GltfScene& scene, int skin);

NumberType number_type(int component_type);

/// The contents of a document's buffers, wherever they are stored.
std::vector<std::string> load_buffers(const Source& source, const nlohmann::json& buffers);

/// The JSON of a .gltf or .glb file.
std::string_view gltf_json(std::string_view content);

}  // namespace vbc::io
