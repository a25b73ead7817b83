// A Poser's pins or joints and their latest targets, in the unit box.
#pragma once

#include "pose/rigid/factor.hpp"
#include "vbc/pose.hpp"

namespace vbc::rigid {

/// A pin that ends up further than this from its target has missed it.
constexpr double kLargestMiss = 1e-3;

/// "pin 3", or "joint 'elbow'".
std::string name_of(const Pins& pins, size_t index);

/// "pin 1, pin 4 and 3 more"
std::string list_of(const Pins& pins, const std::vector<int>& indices);

/// Where a pose takes a point with these influences.
inline Vec3 position_of(std::span<const Influence> influences, const Vectors& pose) {
  Vec3 sum = Vec3::Zero();
  for (const Influence& own : influences) sum += own.weight * pose.col(own.vertex);
  return sum;
}

struct PinSet {
  PinSet(const Model& model, Pins own, Compute compute);
  /// Without influences, which a skeleton's own motion does not need.
  PinSet(Cage own_cage, Pins own);

  /// Throws Error if they do not fit the pins. It allocates nothing.
  void read(const Points& positions, const Points& new_turns, const Points& new_sizes, const Points& new_maps);

  [[nodiscard]] int count() const { return static_cast<int>(rest.size()); }

  /// The vertex on which the pin has the most weight.
  [[nodiscard]] int leader(int pin) const {
    return std::ranges::max(influences.row(pin), {}, &Influence::weight).vertex;
  }

  Cage cage;
  Pins pins;
  std::vector<Vec3> rest;
  kernels::Rows<Influence> influences;
  std::vector<bool> is_outside;  // the cage

  std::vector<Vec3> targets, turns;    // a turn is an axis times an angle
  std::vector<Eigen::Vector2d> sizes;  // the length and the girth
  std::vector<Eigen::Matrix3d> maps;
  bool has_maps = false;
};

}  // namespace vbc::rigid
