#include "caging/shape/piece_tree.hpp"

#include <algorithm>

#include "caging/shape/distance.hpp"

namespace vbc::caging {
namespace {

constexpr size_t kLeafSize = 6;
/// Smaller branches take their slab from their pieces; larger ones from their children's, which is looser but quick.
constexpr size_t kExactSlabSize = 1024;

Vec3 aligned_sum(const Vec3& sum, const Vec3& normal) { return sum + (sum.dot(normal) < 0 ? -normal : normal); }

}  // namespace

PieceTree::PieceTree(const std::vector<Piece>& pieces) {
  std::vector<Item> items(pieces.size());
  for (int index = 0; index < std::ssize(pieces); ++index)
    items[index] = {box_of(pieces[index].corners).center().cast<float>(), index};
  pieces_.reserve(pieces.size());
  build(pieces, items);
}

Vec3 PieceTree::build(const std::vector<Piece>& pieces, std::span<Item> items) {
  const int index = static_cast<int>(branches_.size()), first = static_cast<int>(pieces_.size());
  branches_.emplace_back();
  boxes_.emplace_back();
  double share = 0;
  Box box;
  Vec3 normal = Vec3::Zero();
  int second_child = 0;
  if (items.size() <= kLeafSize) {
    for (const Item& item : items) {
      box.extend(box_of(pieces_.emplace_back(pieces[item.piece]).corners));
      normal = aligned_sum(normal, area_normal(pieces_.back().corners));
      share = std::max(share, pieces_.back().clearance_share);
    }
    // Points and edges have no normals, but neighbours tend to lie on a surface.
    if (normal.isZero(0))
      normal = area_normal(
          {pieces_[first].corners[0], pieces_[first + items.size() / 2].corners[0], pieces_.back().corners[0]});
  } else {
    Eigen::AlignedBox3f middles;
    for (const Item& item : items) middles.extend(item.middle);
    int axis = 0;
    middles.sizes().maxCoeff(&axis);
    const size_t half = items.size() / 2;
    std::ranges::nth_element(items, items.begin() + static_cast<std::ptrdiff_t>(half), {},
                             [axis](const Item& item) { return std::pair(item.middle[axis], item.piece); });
    normal = build(pieces, items.first(half));
    second_child = static_cast<int>(branches_.size());
    normal = aligned_sum(normal, build(pieces, items.subspan(half)));
    for (const int child : {index + 1, second_child}) {
      const Bounds& part = branches_[child].bounds;
      share = std::max(share, part.clearance_share);
      box.extend(part.centre - part.half_sides).extend(part.centre + part.half_sides);
    }
  }

  constexpr double kInfinity = std::numeric_limits<double>::infinity();
  Bounds bounds{box.center(), box.sizes() / 2, normal.normalized(), kInfinity, -kInfinity, share};
  const auto include = [&](const Vec3& point, double below, double above) {
    const double height = bounds.normal.dot(point - bounds.centre);
    bounds.low = std::min(bounds.low, height - below);
    bounds.high = std::max(bounds.high, height + above);
  };
  if (items.size() <= kExactSlabSize) {
    for (const Piece& piece : std::span(pieces_).subspan(first)) {
      for (const Vec3& corner : piece.corners) include(corner, 0, 0);
    }
  } else {
    for (const int child : {index + 1, second_child}) {
      const Bounds& part = branches_[child].bounds;
      include(part.centre, part.reach(-bounds.normal), part.reach(bounds.normal));
    }
  }
  branches_[index] = {bounds, first, static_cast<int>(pieces_.size())};
  boxes_[index] = {
      Eigen::Array4d(bounds.centre.x(), bounds.centre.y(), bounds.centre.z(), share).cast<float>(),
      Eigen::Array4d(bounds.half_sides.x(), bounds.half_sides.y(), bounds.half_sides.z(), 0).cast<float>() + 1e-6F,
      second_child};
  return normal;
}

}  // namespace vbc::caging
