// What a cage knows of the character that it was made for. Lengths are in the unit box of the cage at rest.
#pragma once

#include "base/geometry/trees/surface_tree.hpp"
#include "vbc/pose.hpp"
#include "weights/cage/cage_data.hpp"

namespace vbc {

/// No function of position can tell apart two parts that overlap. So the field lives in a *spread* pose, in which they
/// are apart, and a point goes there with the nearest part of the surface.
struct Spread {
  Cage cage;
  std::vector<Vec3> vertices;  // of the surface
  std::vector<Eigen::Quaterniond> turns;
};

struct Character {
  Pins skeleton;        // in the user's units; its skin has a row for each vertex of the surface, or none
  SurfaceTree surface;  // at rest; empty without a skin or a spread
  std::optional<Spread> spread = {};
  std::vector<int> prop_joints = {};  // for each cage vertex, the joint that carries it as part of a prop, or -1

  struct Place {
    Vec3 point;              // in the unit box of the spread cage
    Eigen::Matrix3d linear;  // what happens to short steps on the way there
    double depth;            // the distance from the surface
  };
  [[nodiscard]] Place spread_place(const Vec3& point) const;
};

/// Throws Error unless the character's parts, which may come from a file, fit each other and the cage.
Cage with_character(const Cage& cage, Character character);

/// The cage in which a model's field lives: the spread one if there is one.
const Cage& field_cage(const Cage& cage);

}  // namespace vbc
