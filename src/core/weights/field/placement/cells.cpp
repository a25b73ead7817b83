#include "weights/field/placement/cells.hpp"

#include <algorithm>
#include <numbers>

#include "vbc/watch.hpp"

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

using kernels::CellFate;
using kernels::OpenCell;

/// The octree, a level after another. The children of a cell follow each other.
class Octree {
 public:
  Octree(const Domain& domain, const OpenCell& root, const std::vector<Mirror>& mirrors)
      : dimension_(domain.dimension()) {
    split(root);
    std::erase_if(cells_, [&](const OpenCell& cell) {
      return std::ranges::any_of(
          mirrors, [&](const Mirror& mirror) { return to_vector(cell.centre - root.centre)[mirror.axis] > 0; });
    });
  }

  void grow(const kernels::Surveyor& surveyor, const kernels::CellRule& rule) {
    for (size_t first = 0, last = 0; (last = cells_.size()) > first; first = last) {
      // The coarse levels come first in the list, and from the first with many cells on it is in Morton order.
      constexpr size_t kMany = 100;
      if (top_.second - top_.first < kMany) top_ = {first, last};
      {
        const Stage stage(kPlacingNodes, surveyor.is_gpu());
        surveyor.judge_cells(rule, std::span(cells_).subspan(first));
      }
      for (size_t index = first; index < last; ++index) {
        first_children_.push_back(cells_.size());
        if (cells_[index].fate == CellFate::split) split(cells_[index]);
      }
    }
  }

  [[nodiscard]] std::vector<Cell> leaves() const {
    std::vector<Cell> list;
    for (size_t index = 0; index < top_.second; ++index) {
      if (index >= top_.first || cells_[index].fate == CellFate::kept) add_leaves(index, list);
    }
    return list;
  }

 private:
  void split(OpenCell parent) {
    for (int child = 0; child < 1 << dimension_; ++child) {
      const auto shift = [&](int axis) {
        return axis < dimension_ ? ((child >> axis & 1) - 0.5) * parent.size / 2 : 0;
      };
      cells_.push_back({parent.centre + kernels::Double3{shift(0), shift(1), shift(2)}, parent.size / 2, parent.depth,
                        parent.facet, CellFate::outside});
    }
  }

  void add_leaves(size_t index, std::vector<Cell>& list) const {
    const OpenCell& cell = cells_[index];
    if (cell.fate == CellFate::kept) list.push_back({to_vector(cell.centre), cell.size, cell.depth});
    for (int child = 0; child < 1 << dimension_ && cell.fate == CellFate::split; ++child)
      add_leaves(first_children_[index] + child, list);
  }

  int dimension_;
  std::vector<OpenCell> cells_;
  std::vector<size_t> first_children_;
  std::pair<size_t, size_t> top_;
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

std::vector<Cell> cover_with_cells(const Domain& domain, const kernels::Surveyor& surveyor,
                                   const std::vector<float>& spacings, double growth,
                                   const std::vector<Mirror>& mirrors) {
  const double typical = typical_spacing(spacings), size = typical * std::exp2(std::ceil(-std::log2(typical)));
  Octree octree(domain, {to_triple(domain.bounds().center()), size, 0, -1, CellFate::split}, mirrors);
  const BoxTree vertices(std::vector<Box>(domain.vertices().begin(), domain.vertices().end()));
  octree.grow(surveyor, {spacings, vertices.in_quads(), std::max(growth, 1e-3), std::ranges::min(spacings)});
  return octree.leaves();
}

}  // namespace vbc
