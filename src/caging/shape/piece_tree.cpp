#include "shape/piece_tree.hpp"

#include <algorithm>

#include "shape/distance.hpp"

namespace vbc::caging {
namespace {

constexpr size_t kLeafSize = 6;
/// Smaller branches take their slab from their pieces; larger ones from their children's, which is looser but quick.
constexpr size_t kExactSlabSize = 1024;

Vec3 aligned_sum(const Vec3& sum, const Vec3& normal) { return sum + (sum.dot(normal) < 0 ? -normal : normal); }

void set_lane(kernels::Float4 (&axes)[3], size_t lane, const Vec3& vector) {
  for (int axis = 0; axis < 3; ++axis) axes[axis].at[lane] = static_cast<float>(vector[axis]);
}

}  // namespace

/// Builds a binary tree in double precision, and then joins each two levels.
class PieceTree::Builder {
 public:
  Builder(const std::vector<Piece>& pieces, PieceTree& tree) : given_(pieces), tree_(tree) {
    std::vector<Item> items(pieces.size());
    for (int index = 0; index < std::ssize(pieces); ++index)
      items[index] = {box_of(pieces[index].corners).center().cast<float>(), index};
    tree.pieces_.reserve(pieces.size());
    build(items);
    add_branch(0);
  }

 private:
  struct Item {
    Eigen::Vector3f middle;
    int piece;
  };
  /// In depth-first order: the first child follows its parent.
  struct Part {
    Vec3 centre, half_sides, normal;
    double low, high, clearance_share;
    int second_child;  // or ~leaf

    /// How far the part of the box that is in the slab reaches from the centre, along a direction.
    [[nodiscard]] double reach(const Vec3& direction) const {
      const double along = direction.dot(normal);
      return std::min(direction.cwiseAbs().dot(half_sides),
                      std::max(along * low, along * high) + (direction - along * normal).cwiseAbs().dot(half_sides));
    }
  };

  /// Adds the subtree, and returns the sum of its pieces' area normals, each turned to agree with the others.
  Vec3 build(std::span<Item> items) {
    std::vector<Piece>& pieces = tree_.pieces_;
    const int index = static_cast<int>(parts_.size()), first = static_cast<int>(pieces.size());
    parts_.emplace_back();
    double share = 0;
    Box box;
    Vec3 normal = Vec3::Zero();
    int second_child = 0;
    if (items.size() <= kLeafSize) {
      for (const Item& item : items) {
        box.extend(box_of(pieces.emplace_back(given_[item.piece]).corners));
        normal = aligned_sum(normal, area_normal(pieces.back().corners));
        share = std::max(share, pieces.back().clearance_share);
      }
      // Points and edges have no normals, but neighbours tend to lie on a surface.
      if (normal.isZero(0))
        normal = area_normal(
            {pieces[first].corners[0], pieces[first + items.size() / 2].corners[0], pieces.back().corners[0]});
      second_child = ~add_leaf(first);
    } else {
      Eigen::AlignedBox3f middles;
      for (const Item& item : items) middles.extend(item.middle);
      int axis = 0;
      middles.sizes().maxCoeff(&axis);
      const size_t half = items.size() / 2;
      std::ranges::nth_element(items, items.begin() + static_cast<std::ptrdiff_t>(half), {},
                               [axis](const Item& item) { return std::pair(item.middle[axis], item.piece); });
      normal = build(items.first(half));
      second_child = static_cast<int>(parts_.size());
      normal = aligned_sum(normal, build(items.subspan(half)));
      for (const int child : {index + 1, second_child}) {
        const Part& part = parts_[child];
        share = std::max(share, part.clearance_share);
        box.extend(part.centre - part.half_sides).extend(part.centre + part.half_sides);
      }
    }

    constexpr double kInfinity = std::numeric_limits<double>::infinity();
    Part own{box.center(), box.sizes() / 2, normal.normalized(), kInfinity, -kInfinity, share, second_child};
    const auto include = [&](const Vec3& point, double below, double above) {
      const double height = own.normal.dot(point - own.centre);
      own.low = std::min(own.low, height - below);
      own.high = std::max(own.high, height + above);
    };
    if (items.size() <= kExactSlabSize) {
      for (const Piece& piece : std::span(pieces).subspan(first)) {
        for (const Vec3& corner : piece.corners) include(corner, 0, 0);
      }
    } else {
      for (const int child : {index + 1, second_child})
        include(parts_[child].centre, parts_[child].reach(-own.normal), parts_[child].reach(own.normal));
    }
    parts_[index] = own;
    return normal;
  }

  /// Of the pieces from `first` on.
  int add_leaf(int first) {
    const std::span<const Piece> pieces = std::span(tree_.pieces_).subspan(first);
    tree_.leaves_.push_back({first, static_cast<int>(pieces.size()), static_cast<int>(tree_.fours_.size())});
    for (size_t at = 0; at < pieces.size(); ++at) {
      FourPieces& four = at % 4 == 0 ? tree_.fours_.emplace_back() : tree_.fours_.back();
      for (int corner = 0; corner < 3; ++corner) set_lane(four.corners[corner], at % 4, pieces[at].corners[corner]);
      four.clearance_share.at[at % 4] = static_cast<float>(pieces[at].clearance_share);
    }
    return static_cast<int>(tree_.leaves_.size()) - 1;
  }

  /// A part's two children, which set a lane of `apart`; or a leaf itself, and −1.
  std::array<int, 2> halves_of(int index, size_t lane, Branch& branch) const {
    if (index < 0 || parts_[index].second_child < 0) return {index, -1};
    set_lane(branch.apart, lane, parts_[parts_[index].second_child].centre - parts_[index + 1].centre);
    return {index + 1, parts_[index].second_child};
  }

  int add_branch(int index) {
    const auto own = static_cast<int>(tree_.branches_.size());
    tree_.branches_.emplace_back();
    Branch branch{};
    const std::array<int, 2> pairs = halves_of(index, 2, branch);
    for (size_t lane = 0; lane < 4; ++lane) {
      const int child = halves_of(pairs[lane / 2], lane / 2, branch)[lane % 2];
      if (child < 0) continue;
      const Part& part = parts_[child];
      set_lane(branch.bounds.centre, lane, part.centre);
      set_lane(branch.bounds.half_sides, lane, part.half_sides);
      set_lane(branch.bounds.normal, lane, part.normal);
      branch.bounds.low.at[lane] = static_cast<float>(part.low);
      branch.bounds.high.at[lane] = static_cast<float>(part.high);
      branch.bounds.clearance_share.at[lane] = static_cast<float>(part.clearance_share);
      branch.children[lane] = part.second_child < 0 ? part.second_child : add_branch(child);
      branch.lanes |= 1U << lane;
    }
    tree_.branches_[own] = branch;
    return own;
  }

  const std::vector<Piece>& given_;
  PieceTree& tree_;
  std::vector<Part> parts_;
};

PieceTree::PieceTree(const std::vector<Piece>& pieces) { const Builder builder(pieces, *this); }

}  // namespace vbc::caging
