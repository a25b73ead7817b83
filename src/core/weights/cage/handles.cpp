// Vertices inside a cage that become control points.
#include "weights/cage/handles.hpp"

#include <algorithm>

#include "vbc/text.hpp"

namespace vbc {
namespace {

constexpr std::string_view kNoWeight = " not on the cage's boundary, and will get no weight";

}  // namespace

SpareVertices spare_vertices(const CageData& cage) {
  constexpr double kSame = 2e-6;  // as for welding
  std::vector<Box> boxes;
  boxes.reserve(cage.vertices.rows());
  for (Eigen::Index row = 0; row < cage.vertices.rows(); ++row)
    boxes.emplace_back(cage.box.to_unit(cage.vertices, row));
  const BoxTree tree(boxes);
  const auto has_weight = [&](int vertex) { return std::ranges::binary_search(cage.columns, vertex); };
  SpareVertices spare;
  for (int vertex = 0; vertex < std::ssize(boxes); ++vertex) {
    const Vec3 point = boxes[vertex].min();
    const bool repeats = tree.any([&](const Box& box) { return box.exteriorDistance(point) <= kSame; },
                                  [&](int other) { return has_weight(other) || other < vertex; });
    if (repeats) continue;
    if (cage.domain.contains(point) && cage.domain.closest(point).distance > 10 * kSame)
      spare.inside.push_back(vertex);
    else
      ++spare.elsewhere;
  }
  return spare;
}

std::string spare_warning(size_t count, size_t inside) {
  return text(counted(count, "vertex is", "vertices are"), kNoWeight,
              inside == 0 ? "" : text("; --handles makes the ", inside, " inside it control points"));
}

Cage Cage::with_handles() const {
  const SpareVertices spare = spare_vertices(*data_);
  if (spare.inside.empty()) return *this;
  std::vector<int> inner = spare.inside;
  for (const int vertex : data_->domain.inner_vertices()) inner.push_back(data_->columns[vertex]);
  auto result = std::make_shared<CageData>(cage_from_facets(vertices(), facets(), inner));
  result->colours = colours();
  result->polygons = data_->polygons;
  result->warnings = warnings();
  std::erase_if(result->warnings,
                [](const std::string& warning) { return warning.find(kNoWeight) != std::string::npos; });
  if (spare.elsewhere > 0) result->warnings.push_back(spare_warning(spare.elsewhere, 0));
  return Cage(std::move(result));
}

}  // namespace vbc
