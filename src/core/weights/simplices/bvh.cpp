#include "weights/simplices/bvh.hpp"

#include <algorithm>
#include <numeric>
#include <span>

#include "weights/simplices/shape.hpp"

namespace vbc {
namespace {

using kernels::kBvhWidth;

/// Simplices overlap heavily, so what counts is that those of a leaf have much the same box. Each split therefore
/// tries all six sides of the boxes, and takes the one whose halves a random point is least likely to enter.
class BvhBuilder {
 public:
  BvhBuilder(const std::vector<SimplexShape>& shapes, kernels::Geometry& geometry)
      : shapes_(shapes), geometry_(geometry) {}

  int32_t add_branch(std::span<int> items) {
    // Children are filled to a power of the width, which keeps branches and leaves full and the tree shallow.
    size_t child_size = kBvhWidth;
    while (child_size * kBvhWidth < items.size()) child_size *= kBvhWidth;
    std::vector<std::span<int>> children;
    if (!items.empty()) partition(items, child_size, children);

    const size_t index = geometry_.branches.size();
    geometry_.branches.emplace_back();
    kernels::BvhBranch branch{};
    for (size_t slot = 0; slot < kBvhWidth; ++slot) {
      Box box(Vec3::Constant(4), Vec3::Constant(-4));
      if (slot < children.size()) {
        box = bounds(children[slot]);
        branch.children[slot] =
            children[slot].size() <= kBvhWidth ? ~add_leaf(children[slot]) : add_branch(children[slot]);
      }
      for (int axis = 0; axis < 3; ++axis) {
        branch.lower[axis][slot] = static_cast<float>(box.min()[axis]);
        branch.upper[axis][slot] = static_cast<float>(box.max()[axis]);
      }
    }
    geometry_.branches[index] = branch;
    return static_cast<int32_t>(index);
  }

 private:
  [[nodiscard]] Box bounds(std::span<const int> items) const {
    Box box;
    for (const int item : items) box.extend(shapes_[item].bounds());
    return box;
  }

  void sort_along(std::span<int> items, int side) const {
    std::ranges::sort(items, {}, [&](int item) {
      const Box& box = shapes_[item].bounds();
      return std::pair(side < 3 ? box.min()[side] : box.max()[side - 3], item);
    });
  }

  void partition(std::span<int> items, size_t part_size, std::vector<std::span<int>>& parts) const {
    if (items.size() <= part_size) return parts.push_back(items);
    const auto cost = [&](std::span<const int> half) {
      const Vec3 sizes = bounds(half).sizes();
      return sizes.x() * sizes.y() * (geometry_.dimension == 3 ? sizes.z() : 1) * static_cast<double>(half.size());
    };
    std::tuple<double, int, size_t> best{std::numeric_limits<double>::infinity(), 0, 0};
    for (int side = 0; side < 6; ++side) {
      sort_along(items, side);
      for (size_t split = part_size; split < items.size(); split += part_size) {
        best = std::min(best, {cost(items.first(split)) + cost(items.subspan(split)), side, split});
      }
    }
    sort_along(items, std::get<1>(best));
    partition(items.first(std::get<2>(best)), part_size, parts);
    partition(items.subspan(std::get<2>(best)), part_size, parts);
  }

  int32_t add_leaf(std::span<const int> items) {
    kernels::BvhLeaf leaf{};
    std::fill_n(leaf.planes[0][3], kBvhWidth, -1.0F);
    for (size_t slot = 0; slot < items.size(); ++slot) {
      const SimplexShape& shape = shapes_[items[slot]];
      leaf.simplices[slot] = items[slot];
      for (int face = 0; face <= geometry_.dimension; ++face) {
        const Eigen::Vector4f plane = (shape.map().row(face) * shape.height(face)).cast<float>();
        for (int term = 0; term < 4; ++term) leaf.planes[face][term][slot] = plane[term];
        leaf.inverse_heights[slot].at[face] = static_cast<float>(1 / shape.height(face));
      }
    }
    geometry_.leaves.push_back(leaf);
    return static_cast<int32_t>(geometry_.leaves.size() - 1);
  }

  const std::vector<SimplexShape>& shapes_;
  kernels::Geometry& geometry_;
};

kernels::Float4 to_float4(const Eigen::Vector4d& values) {
  kernels::Float4 result;
  std::copy_n(values.cast<float>().eval().data(), 4, result.at);
  return result;
}

}  // namespace

kernels::Geometry build_geometry(const Domain& domain, const std::vector<Simplex>& simplices,
                                 std::vector<float> log_prior, bool with_bvh) {
  kernels::Geometry geometry;
  geometry.dimension = domain.dimension();
  geometry.log_prior = std::move(log_prior);
  for (const Vec3& vertex : domain.vertices()) geometry.vertices.push_back(to_float(vertex));
  std::vector<SimplexShape> shapes;
  for (const Simplex& simplex : simplices) {
    const SimplexShape shape(domain, simplex);
    if (with_bvh) shapes.push_back(shape);
    const Eigen::Matrix4d& map = shape.map();
    const Eigen::Vector4d heights(shape.height(0), shape.height(1), shape.height(2),
                                  domain.dimension() == 3 ? shape.height(3) : 0);
    geometry.corners.push_back({{simplex[0], simplex[1], simplex[2], simplex[3]}});
    geometry.maps.push_back(
        {to_float4(map.col(0)), to_float4(map.col(1)), to_float4(map.col(2)), to_float4(map.col(3))});
    geometry.extents.push_back({to_float4(heights), to_float(shape.bounds().min()), to_float(shape.bounds().max())});
  }
  std::vector<int> items(shapes.size());
  std::iota(items.begin(), items.end(), 0);
  BvhBuilder(shapes, geometry).add_branch(items);
  return geometry;
}

}  // namespace vbc
