#include "field/placement/cells.hpp"

#include <algorithm>
#include <numbers>

#include "host/parallel.hpp"

namespace vbc {
namespace {

/// The side of an equilateral facet of the same area, but less if the cage is thin behind it.
double facet_length(const Domain& domain, int facet) {
  const Triangle corners = domain.corners(facet);
  const Vec3 normal = facet_normal(corners, domain.dimension()), inward = -normal.normalized();
  const bool flat = domain.dimension() == 2;
  const double side = flat ? normal.norm() : std::sqrt(normal.norm() * 2 * std::numbers::inv_sqrt3);
  const Vec3 middle = interpolate(corners, flat ? Vec3(0.5, 0.5, 0) : Vec3::Constant(1.0 / 3));
  const auto far_side = domain.cast(middle + 1e-7 * inward, inward);
  return far_side ? std::clamp(0.8 * far_side->distance, 0.2 * side, side) : side;
}

class CellSplitter {
 public:
  CellSplitter(const Domain& domain, const std::vector<float>& spacings, double growth)
      : domain_(domain),
        spacings_(spacings),
        growth_(std::max(growth, 1e-3)),
        vertex_tree_(std::vector<Box>(domain.vertices().begin(), domain.vertices().end())) {}

  [[nodiscard]] std::vector<Cell> children(const Cell& cell) const {
    std::vector<Cell> cells;
    for (int child = 0; child < 1 << domain_.dimension(); ++child) {
      Vec3 centre = cell.centre;
      for (int axis = 0; axis < domain_.dimension(); ++axis)
        centre[axis] += ((child >> axis & 1) - 0.5) * cell.size / 2;
      cells.push_back({centre, cell.size / 2, cell.depth});
    }
    return cells;
  }

  /// Appends the cell if it is fine enough, its children if not, and nothing if it is outside the cage. Returns whether
  /// it was split. On entry its depth is its parent's.
  bool refine(Cell cell, std::vector<Cell>& finished, std::vector<Cell>& open) const {
    const double half_diagonal = cell.size * std::sqrt(domain_.dimension()) / 2;
    const BoundaryPoint closest = domain_.closest(cell.centre);
    const bool inside = std::abs(cell.depth) > half_diagonal ? cell.depth > 0 : domain_.contains(cell.centre);
    if (!inside && closest.distance > half_diagonal) return false;
    cell.depth = inside ? closest.distance : -closest.distance;
    if (is_fine_enough(cell, closest)) {
      finished.push_back(cell);
      return false;
    }
    std::ranges::copy(children(cell), std::back_inserter(open));
    return true;
  }

  void refine_fully(const Cell& cell, std::vector<Cell>& finished) const {
    std::vector<Cell> open;
    refine(cell, finished, open);
    for (const Cell& child : open) refine_fully(child, finished);
  }

 private:
  /// Sizes are powers of two, so they miss the wanted spacing by up to √2 either way.
  [[nodiscard]] bool is_fine_enough(const Cell& cell, const BoundaryPoint& closest) const {
    const double least = cell.size * cell.size / 2;
    const auto wants_less = [&](double spacing, double distance) {
      return spacing * spacing + growth_ * growth_ * distance * distance < least;
    };
    const Facet& facet = domain_.facets()[closest.facet];
    if (wants_less(closest.weights.dot(Vec3(spacings_[facet[0]], spacings_[facet[1]], spacings_[facet[2]])),
                   closest.distance))
      return false;
    return !vertex_tree_.any(
        [&](const Box& box) { return wants_less(0, box.exteriorDistance(cell.centre)); },
        [&](int vertex) { return wants_less(spacings_[vertex], (domain_.vertices()[vertex] - cell.centre).norm()); });
  }

  const Domain& domain_;
  const std::vector<float>& spacings_;
  double growth_;
  BoxTree vertex_tree_;
};

}  // namespace

std::vector<float> local_lengths(const Domain& domain, const std::vector<Mirror>& mirrors) {
  // A mean of the facets' logarithms by their areas, so that a sliver counts for little.
  std::vector<double> sums(domain.vertex_count()), areas(domain.vertex_count());
  for (int facet = 0; facet < std::ssize(domain.facets()); ++facet) {
    const double area = facet_normal(domain.corners(facet), domain.dimension()).norm();
    if (!(area > 0)) continue;
    const double logarithm = std::log(facet_length(domain, facet));
    for (int corner = 0; corner < domain.dimension(); ++corner) {
      sums[domain.facets()[facet][corner]] += area * logarithm;
      areas[domain.facets()[facet][corner]] += area;
    }
  }
  std::vector<float> lengths;
  const std::vector<double> clearances = domain.vertex_clearances();
  for (int vertex = 0; vertex < domain.vertex_count(); ++vertex) {
    constexpr double kShortest = 2e-4;
    const double length = areas[vertex] > 0 ? std::exp(sums[vertex] / areas[vertex]) : clearances[vertex];
    lengths.push_back(static_cast<float>(std::max(length, kShortest)));
  }
  for (const Mirror& mirror : mirrors) {
    const std::vector<float> own = lengths;
    for (size_t vertex = 0; vertex < own.size(); ++vertex)
      lengths[vertex] = std::sqrt(own[vertex] * own[mirror.vertices[vertex]]);
  }
  return lengths;
}

double typical_spacing(const std::vector<float>& spacings) {
  double sum = 0;
  for (const float spacing : spacings) sum += std::log(spacing);
  return std::exp(sum / static_cast<double>(spacings.size()));
}

std::vector<Cell> cover_with_cells(const Domain& domain, const std::vector<float>& spacings, double growth,
                                   const std::vector<Mirror>& mirrors, int threads) {
  const CellSplitter splitter(domain, spacings, growth);
  const Vec3 middle = domain.bounds().center();
  const double typical = typical_spacing(spacings);
  std::vector<Cell> open = splitter.children({middle, typical * std::exp2(std::ceil(-std::log2(typical))), 0});
  std::erase_if(open, [&](const Cell& cell) {
    return std::ranges::any_of(mirrors,
                               [&](const Mirror& mirror) { return cell.centre[mirror.axis] > middle[mirror.axis]; });
  });
  std::vector<Cell> cells;
  constexpr size_t kEnoughTasks = 100;
  while (!open.empty() && open.size() < kEnoughTasks) {
    for (const Cell& cell : std::exchange(open, {})) splitter.refine(cell, cells, open);
  }
  std::vector<std::vector<Cell>> parts(open.size());
  parallel_for(open.size(), threads, [&](size_t task) { splitter.refine_fully(open[task], parts[task]); });
  for (const std::vector<Cell>& part : parts) cells.insert(cells.end(), part.begin(), part.end());
  return cells;
}

}  // namespace vbc
