// Prices the cage's edges that go from one limb to another.
#pragma once

#include "limbs/geodesics.hpp"
#include "simplify/surface.hpp"

namespace vbc::caging {

class Webs {
 public:
  /// Without geodesics nothing costs anything. They must outlive it.
  Webs(const Surface& surface, const Geodesics* geodesics);

  /// The change of the price, as a volume.
  [[nodiscard]] double cost(const Surface& surface, const Edit& edit, const Vec3& apex) const;
  [[nodiscard]] double price(const Surface& surface) const;
  /// The largest detour of an edge, and that edge's middle.
  [[nodiscard]] std::pair<double, Vec3> worst(const Surface& surface) const;
  /// The ends of the edges whose detour is over that, and their neighbours, ascending.
  [[nodiscard]] std::vector<int> around(const Surface& surface, double least_detour) const;
  void follow(const Edit& edit, const Vec3& apex);

 private:
  /// A vertex's nearest spot. One on a mirror plane is as near to that spot's image.
  using Anchor = std::array<int, 2>;

  [[nodiscard]] Anchor anchor_at(const Vec3& position, Planes planes) const;
  [[nodiscard]] double detour(const Anchor& one, const Anchor& other) const;
  [[nodiscard]] double price(const Anchor& one, const Anchor& other) const;

  const Geodesics* geodesics_;
  std::vector<Anchor> anchors_;
};

}  // namespace vbc::caging
