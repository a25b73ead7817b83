#include "weights/field/columns.hpp"

#include <algorithm>
#include <numeric>

#include "weights/cage/cage_data.hpp"

namespace vbc {
namespace {

static_assert(kMaxCageVertices <= kernels::kMostBlocks * kernels::kBlockSize);

/// Splits the vertices across the longest side of their box, at a whole number of blocks, again and again.
void sort_into_blocks(const Domain& domain, std::span<int32_t> vertices) {
  if (vertices.size() <= kernels::kBlockSize) return;
  Box box;
  for (const int32_t vertex : vertices) box.extend(domain.vertices()[vertex]);
  int axis = 0;
  box.sizes().maxCoeff(&axis);
  std::ranges::sort(vertices, {}, [&](int32_t vertex) { return std::pair(domain.vertices()[vertex][axis], vertex); });
  const size_t half = kernels::round_up(static_cast<int>(vertices.size() / 2), kernels::kBlockSize);
  sort_into_blocks(domain, vertices.first(half));
  sort_into_blocks(domain, vertices.subspan(half));
}

}  // namespace

Columns::Columns(const Domain& domain) : vertices(domain.vertex_count()), of_vertex(vertices.size()) {
  std::iota(vertices.begin(), vertices.end(), 0);
  sort_into_blocks(domain, vertices);
  for (int32_t column = 0; column < std::ssize(vertices); ++column) of_vertex[vertices[column]] = column;
}

}  // namespace vbc
