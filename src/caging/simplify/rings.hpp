// Loops of a cage's vertices that stay in a plane across a limb. No edit lets an edge pass one, so a ring also keeps
// the limb's two sides, and so two limbs, from being joined.
#pragma once

#include "limbs/ring_sites.hpp"
#include "shape/half_space.hpp"
#include "simplify/surface.hpp"

namespace vbc::caging {

class Rings {
 public:
  /// Takes the sites at which the fine surface has a loop around one limb, in their order, while their vertices are
  /// within the budget. Rings stay `spacing` times their radius apart.
  Rings(const Surface& surface, std::span<const RingSite> sites, int budget, double spacing);

  [[nodiscard]] bool allow(const Surface& surface, const Edit& edit) const;
  /// Keeps the apex in its ring's plane.
  void add_limits(const Edit& edit, std::vector<HalfSpace>& limits) const;
  /// Before the edit is applied.
  void follow(const Surface& surface, const Edit& edit);

 private:
  struct Ring {
    Vec3 centre, normal;
    double radius;
    std::vector<int> first_vertices;
    int size, least_size;  // with mirror images
  };

  [[nodiscard]] std::optional<Ring> ring_at(const Surface& surface, Vec3 centre, Vec3 normal) const;
  /// Returns whether it was taken.
  bool add(const Ring& ring, double spacing);
  [[nodiscard]] int ring_of(const Edit& edit) const { return std::max(ring_of_[edit.apex], ring_of_[edit.merged]); }

  std::vector<Ring> rings_;
  std::vector<int> ring_of_;  // each vertex's, or -1
  int budget_;
};

}  // namespace vbc::caging
