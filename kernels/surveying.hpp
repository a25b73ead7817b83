// What a device does to survey a cage, before there is a network: the searches that place the nodes and choose the
// simplices. Each array here has a view, for which memory.copy(vector) puts it where the device can read it.
#pragma once

#include <optional>

#include "common/survey/cells.hpp"
#include "common/survey/foreign.hpp"
#include "common/survey/wrapping.hpp"
#include "host/interface.hpp"
#include "host/rows.hpp"

namespace vbc::kernels {

/// The host reads its arrays where they are.
struct HostMemory {
  template <class Values>
  [[nodiscard]] auto* copy(const Values& values) const {
    return values.data();
  }
};
inline constexpr HostMemory kHostMemory;

struct CageArrays {
  int32_t dimension = 0;
  std::vector<Double3> vertices, normals;
  std::vector<Facet> facets;
  std::vector<int32_t> inner_vertices;
  std::vector<QuadBranch> facet_tree, inner_tree;

  template <class Memory>
  [[nodiscard]] CageView view(Memory& memory) const {
    return {dimension,
            static_cast<int32_t>(vertices.size()),
            static_cast<int32_t>(facets.size()),
            memory.copy(vertices),
            memory.copy(normals),
            memory.copy(facets),
            memory.copy(inner_vertices),
            {memory.copy(facet_tree)},
            {memory.copy(inner_tree)}};
  }
};

struct CellRule {
  std::vector<float> spacings;
  std::vector<QuadBranch> vertex_tree;
  double growth, least_spacing;

  template <class Memory>
  [[nodiscard]] CellRuleView view(Memory& memory) const {
    return {memory.copy(spacings), {memory.copy(vertex_tree)}, growth, least_spacing};
  }
};

struct PatchGraph {
  std::vector<PatchShape> shapes;
  Rows<PatchNeighbour> neighbours;
  std::vector<QuadBranch> tree;

  template <class Memory>
  [[nodiscard]] PatchGraphView view(Memory& memory) const {
    return {static_cast<int32_t>(shapes.size()), memory.copy(shapes), neighbours.copy_to(memory), {memory.copy(tree)}};
  }
};

struct SimplexTree {
  std::vector<Simplex> simplices;
  std::vector<QuadBranch> tree;

  template <class Memory>
  [[nodiscard]] SimplexTreeView view(Memory& memory) const {
    return {memory.copy(simplices), {memory.copy(tree)}};
  }
};

struct Lifting {
  int32_t dimension = 0;
  std::vector<Double3> points;
  std::vector<double> heights;
  std::vector<QuadBranch> tree;

  template <class Memory>
  [[nodiscard]] LiftingView view(Memory& memory) const {
    return {dimension, memory.copy(points), memory.copy(heights), {memory.copy(tree)}};
  }
};

/// A hash table of the faces that a device has wrapped ahead, under one lifting.
struct WrappedFaces {
  std::vector<uint64_t> keys;  // 0 in an empty slot
  std::vector<Wrap> wraps;

  [[nodiscard]] std::optional<Wrap> find(uint64_t key) const {
    if (keys.empty()) return std::nullopt;
    size_t slot = first_slot(key, keys.size());
    while (keys[slot] != 0 && keys[slot] != key) slot = (slot + 1) & (keys.size() - 1);
    return keys[slot] == key ? std::optional(wraps[slot]) : std::nullopt;
  }
};

/// A cage on a device. The arrays that it was made from must outlive it.
class Surveyor : public Interface {
 public:
  [[nodiscard]] virtual bool is_gpu() const = 0;

  virtual void judge_cells(const CellRule& rule, std::span<OpenCell> cells) const = 0;
  /// A row for each node; see ForeignSearch.
  [[nodiscard]] virtual SparseRows foreign_patches(const PatchGraph& graph, std::span<const Ball> nodes) const = 0;

  /// 1 for each that passes the InteriorTest, else 0.
  [[nodiscard]] virtual std::vector<uint8_t> are_interior(std::span<const Simplex> simplices) const = 0;
  /// A triangulation takes one face after another. So a GPU wraps all the faces that it could come to, a front at a
  /// time, and the host then only looks them up. The CPU would lose by that, and leaves the tables empty.
  /// `faces` is a guess of how many each table gets. If that is too few, the GPU starts again with larger tables.
  [[nodiscard]] virtual std::vector<WrappedFaces> wrap_ahead(std::span<const Lifting> liftings, size_t faces) const = 0;
  /// 1 for each point that is in one of the simplices, else 0.
  [[nodiscard]] virtual std::vector<uint8_t> are_covered(const SimplexTree& simplices,
                                                         std::span<const Float3> points) const = 0;
};

}  // namespace vbc::kernels
