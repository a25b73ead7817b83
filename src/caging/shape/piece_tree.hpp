// A tree of a shape's pieces. Each branch has a slab along its pieces as well as a box, which bounds their height over
// a nearly parallel face far more tightly. So a search visits few pieces even where a dense mesh lies flat under a
// face. It tests four branches or pieces at once, in single precision.
#pragma once

#include <vector>

#include "common/survey/quad_tree.hpp"
#include "shape/half_space.hpp"

namespace vbc::caging {

using kernels::Quad;
using kernels::Quad3;

struct Piece {
  Triangle corners;
  double clearance_share;
};

/// A half-space in all four lanes. It is larger by more than single precision loses.
struct QuadSpace {
  explicit QuadSpace(const HalfSpace& space)
      : normal(splat3(to_triple(space.normal))),
        sizes(splat3(to_triple(space.normal.cwiseAbs()))),
        offset(kernels::splat(static_cast<float>(space.offset - kernels::kQuadMargin * space.normal.norm()))) {}

  Quad3 normal, sizes;
  Quad offset;
};

inline kernels::QuadBoxes to_quads(const Box& box) {
  return {splat3(to_triple(box.min().array() - kernels::kQuadMargin)),
          splat3(to_triple(box.max().array() + kernels::kQuadMargin))};
}

class PieceTree {
 public:
  /// A search's test takes this or FourPieces. `top` bounds each lane's height, and `rough_top` does so quickly.
  struct FourBranches {
    kernels::Float4 centre[3], half_sides[3], normal[3], low, high;  // the slab is measured from the centre
    kernels::Float4 clearance_share;                                 // the largest

    [[nodiscard]] VBC_SHARED Quad rough_top(const QuadSpace& space) const {
      return dot(space.normal, load_quads(centre)) - space.offset + dot(space.sizes, load_quads(half_sides));
    }
    [[nodiscard]] VBC_SHARED Quad top(const QuadSpace& space) const {
      const Quad along = dot(space.normal, load_quads(normal)), zero = kernels::splat(0);
      const auto [x, y, z] = space.normal - along * load_quads(normal);
      const Quad3 across{greater(x, zero - x), greater(y, zero - y), greater(z, zero - z)};
      return dot(space.normal, load_quads(centre)) - space.offset +
             lesser(dot(space.sizes, load_quads(half_sides)),
                    greater(along * load_quad(low), along * load_quad(high)) + dot(across, load_quads(half_sides)));
    }
    [[nodiscard]] VBC_SHARED unsigned meeting(const kernels::QuadBoxes& box) const {
      return box.meeting({load_quads(centre) - load_quads(half_sides), load_quads(centre) + load_quads(half_sides)});
    }
  };

  struct FourPieces {
    kernels::Float4 corners[3][3], clearance_share;

    [[nodiscard]] VBC_SHARED Quad top(const QuadSpace& space) const {
      return greater(greater(dot(space.normal, load_quads(corners[0])), dot(space.normal, load_quads(corners[1]))),
                     dot(space.normal, load_quads(corners[2]))) -
             space.offset;
    }
    [[nodiscard]] VBC_SHARED Quad rough_top(const QuadSpace& space) const { return top(space); }
    [[nodiscard]] static unsigned meeting(const kernels::QuadBoxes& /*box*/) { return 15; }
  };

  explicit PieceTree(const std::vector<Piece>& pieces);

  /// Visits the pieces that are in the mask of enter(four), as are all their enclosing branches. `visit` can make it
  /// stricter. Those that lie further `up` tend to come first.
  template <class Enter, class Visit>
  void search(const Vec3& up, const Enter& enter, const Visit& visit) const {
    const Quad3 upward = splat3(to_triple(up));
    int waiting[kernels::QuadTree::kMostWaiting];
    waiting[0] = 0;
    for (int count = 1; count > 0;) {
      const int index = waiting[--count];
      if (index < 0) {
        visit_leaf(leaves_[~index], enter, visit);
        continue;
      }
      const Branch& branch = branches_[index];
      const unsigned lanes = branch.lanes & enter(branch.bounds);
      if (lanes == 0) continue;
      const unsigned swaps = ~at_most(dot(upward, load_quads(branch.apart)), kernels::splat(0));
      for (unsigned place = 4; place-- > 0;) {
        const unsigned pair = place / 2 ^ (swaps >> 2 & 1), lane = 2 * pair + (place % 2 ^ (swaps >> pair & 1));
        waiting[count] = branch.children[lane];
        count += static_cast<int>(lanes >> lane & 1);
      }
    }
  }

 private:
  /// Two levels of a binary tree.
  struct Branch {
    FourBranches bounds;
    kernels::Float4 apart[3];  // from centre to centre: within the first pair, within the second, and between them
    int children[4];           // a branch, or ~leaf
    unsigned lanes;
  };
  struct Leaf {
    int first, count, first_four;
  };
  class Builder;

  template <class Enter, class Visit>
  VBC_SHARED void visit_leaf(Leaf leaf, const Enter& enter, const Visit& visit) const {
    for (int done = 0; done < leaf.count; done += 4) {
      unsigned lanes = enter(fours_[leaf.first_four + done / 4]) & ((1U << (leaf.count - done)) - 1);
      for (; lanes != 0; lanes &= lanes - 1) {
        const Piece& piece = pieces_[leaf.first + done + kernels::first_lane(lanes)];
        visit(piece.corners, piece.clearance_share);
      }
    }
  }

  std::vector<Branch> branches_;
  std::vector<Leaf> leaves_;
  std::vector<FourPieces> fours_;
  std::vector<Piece> pieces_;
};

}  // namespace vbc::caging
