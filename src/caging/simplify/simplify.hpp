// From a fine cage to a coarse one, by edits that each keep it valid.
#pragma once

#include "simplify/placement.hpp"

namespace vbc::caging {

class Simplifier {
 public:
  /// `spacing` is that of the voxels from which the surface came.
  Simplifier(Surface surface, const Obstacles& obstacles, Rings rings, const Geodesics* geodesics, double clearance,
             double spacing, int threads);
  Simplifier(const Simplifier&) = delete;
  Simplifier& operator=(const Simplifier&) = delete;

  [[nodiscard]] const Surface& surface() const { return surface_; }

  [[nodiscard]] const Webs& webs() const { return webs_; }

  /// Collapses edges in the order of a quick estimate, as far as it can. That will do while they are short.
  void thin_out(int vertex_count);
  /// Collapses the edges that cost the least, and tightens the cage in between. Returns whether it got there.
  bool reduce(int vertex_count);
  /// Moves vertices and turns edges, in that many passes.
  void tighten(int passes);
  /// Tightens only around the worst webs, whose bottoms then creep up into the gaps between the limbs.
  void open_webs(int passes);

 private:
  struct Proposal {
    Edit edit;
    Placement placement;
  };

  [[nodiscard]] double estimate(int first, int second) const;
  [[nodiscard]] std::vector<Proposal> propose(std::vector<Edit> edits, double budget) const;
  void apply(const Edit& edit, const Vec3& apex);
  bool carry_out(const Proposal& proposal);
  bool collapse_some(int vertex_count);
  void move_vertices(std::vector<int> waiting);
  void flip_edges(const std::vector<int>& vertices);

  Surface surface_;
  const Obstacles& obstacles_;
  Rings rings_;
  Webs webs_;
  Rules rules_;
  int threads_;
  double budget_ = std::numeric_limits<double>::infinity();  // for a collapse; it follows the last round's costs
};

}  // namespace vbc::caging
