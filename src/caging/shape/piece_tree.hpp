// A tree of a shape's pieces. Each branch has a slab along its pieces as well as a box, which bounds their height over
// a nearly parallel face far more tightly. So a search visits few pieces even where a dense mesh lies flat under a
// face.
#pragma once

#include <vector>

#include "caging/shape/half_space.hpp"

namespace vbc::caging {

struct Piece {
  Triangle corners;
  double clearance_share;
};

class PieceTree {
 public:
  struct Bounds {
    Vec3 centre, half_sides;
    Vec3 normal;
    double low, high;        // of the slab, from the centre
    double clearance_share;  // the largest

    /// How far the box reaches from the centre, along a direction.
    [[nodiscard]] double box_reach(const Vec3& direction) const { return direction.cwiseAbs().dot(half_sides); }
    /// The same for the part of the box that is in the slab.
    [[nodiscard]] double reach(const Vec3& direction) const {
      const double along = direction.dot(normal);
      return std::min(box_reach(direction),
                      std::max(along * low, along * high) + box_reach(direction - along * normal));
    }
    [[nodiscard]] double top(const HalfSpace& space) const { return space.height(centre) + reach(space.normal); }
    [[nodiscard]] bool meets(const Box& box) const {
      return ((centre + half_sides).array() >= box.min().array()).all() &&
             ((centre - half_sides).array() <= box.max().array()).all();
    }
  };

  /// A branch's box once more, small and in single precision, for a first test. It is a little too large.
  struct QuickBox {
    Eigen::Array4f centre, half_sides;  // the centre's last number is the clearance share
    int second_child;                   // 0 for a leaf
  };

  explicit PieceTree(const std::vector<Piece>& pieces);

  /// Visits the pieces all of whose enclosing branches pass enter(quick box, bounds), which `visit` can make stricter.
  /// Those that lie further `up` tend to come first.
  template <class Enter, class Visit>
  void search(const Vec3& up, const Enter& enter, const Visit& visit) const {
    const Eigen::Array4f upward(static_cast<float>(up.x()), static_cast<float>(up.y()), static_cast<float>(up.z()), 0);
    std::array<int, 40> waiting;  // the tree is balanced
    waiting[0] = 0;
    for (int count = 1; count > 0;) {
      const int index = waiting[--count];
      if (!enter(boxes_[index], branches_[index].bounds)) continue;
      int higher = index + 1, lower = boxes_[index].second_child;
      if (lower == 0) {
        for (int piece = branches_[index].first; piece < branches_[index].last; ++piece)
          visit(pieces_[piece].corners, pieces_[piece].clearance_share);
        continue;
      }
      if ((upward * (boxes_[lower].centre - boxes_[higher].centre)).sum() > 0) std::swap(higher, lower);
      waiting[count++] = lower;
      waiting[count++] = higher;
    }
  }

 private:
  /// In depth-first order: the first child follows its parent.
  struct Branch {
    Bounds bounds;
    int first, last;  // its pieces
  };
  struct Item {
    Eigen::Vector3f middle;
    int piece;
  };

  /// Adds the subtree, and returns the sum of its pieces' area normals, each turned to agree with the others.
  Vec3 build(const std::vector<Piece>& pieces, std::span<Item> items);

  std::vector<Branch> branches_;
  std::vector<QuickBox> boxes_;
  std::vector<Piece> pieces_;
};

}  // namespace vbc::caging
