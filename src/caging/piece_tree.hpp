// A tree of a shape's pieces. Each node has a slab along its pieces as well as a box, which bounds their height over a
// nearly parallel face far more tightly. So a search visits few pieces even where a dense mesh lies flat under a face.
#pragma once

#include <vector>

#include "caging/half_space.hpp"

namespace vbc::caging {

class PieceTree {
 public:
  struct Bounds {
    Vec3 centre, half_sides;
    Vec3 normal;
    double low, high;  // of the slab, from the centre

    /// How far the box reaches from the centre, along a direction.
    [[nodiscard]] double box_reach(const Vec3& direction) const { return direction.cwiseAbs().dot(half_sides); }
    /// The same for the part of the box that is in the slab.
    [[nodiscard]] double reach(const Vec3& direction) const {
      const double along = direction.dot(normal);
      return std::min(box_reach(direction),
                      std::max(along * low, along * high) + box_reach(direction - along * normal));
    }
    [[nodiscard]] double top(const HalfSpace& space) const { return space.height(centre) + reach(space.normal); }
    [[nodiscard]] double box_top(const HalfSpace& space) const {
      return space.height(centre) + box_reach(space.normal);
    }
    [[nodiscard]] bool meets(const Box& box) const {
      return ((centre + half_sides).array() >= box.min().array()).all() &&
             ((centre - half_sides).array() <= box.max().array()).all();
    }
  };

  explicit PieceTree(std::vector<Triangle> pieces);

  /// Visits the pieces all of whose enclosing bounds pass `enter`, which `visit` can make stricter. Those that lie
  /// further `up` tend to come first.
  template <class Enter, class Visit>
  void search(const Vec3& up, const Enter& enter, const Visit& visit, int index = 0) const {
    const Node& node = nodes_[index];
    if (!enter(node.bounds)) return;
    if (node.second_child == 0) {
      for (int piece = node.first; piece < node.last; ++piece) visit(pieces_[piece]);
      return;
    }
    int higher = index + 1, lower = node.second_child;
    if (up.dot(nodes_[lower].bounds.centre - nodes_[higher].bounds.centre) > 0) std::swap(higher, lower);
    search(up, enter, visit, higher);
    search(up, enter, visit, lower);
  }

 private:
  /// In depth-first order: the first child follows its parent.
  struct Node {
    Bounds bounds;
    int first, last;   // its pieces
    int second_child;  // 0 for a leaf
  };
  struct Item {
    Eigen::Vector3f middle;
    int piece;
  };

  /// Adds the subtree, and returns the sum of its pieces' area normals, each turned to agree with the others.
  Vec3 build(const std::vector<Triangle>& pieces, std::span<Item> items);

  std::vector<Node> nodes_;
  std::vector<Triangle> pieces_;
};

}  // namespace vbc::caging
