// Which joints a body's parts follow.
#pragma once

#include "base/geometry/trees/surface_tree.hpp"
#include "pose/bones/skeleton.hpp"
#include "pose/pin_set.hpp"

namespace vbc::rigid {

/// The joints that a point follows, the strongest first. The weights sum to one.
struct Shares {
  static constexpr int kCount = 4;

  /// From a weight for each joint, which this uses up. Weights fade out as they near the `cut`, or the largest one that
  /// has no room, so that no line shows where a joint's reach ends. A `power` above one sharpens them.
  static Shares strongest(Eigen::VectorXd& all, double cut, double power);

  std::array<int, kCount> joints{};
  std::array<double, kCount> weights{};
};

/// For each joint of the skeleton that the model was made with, its pin, or that of its nearest ancestor that has one.
/// None unless the pins are joints of that skeleton, with its roots.
std::vector<int> pins_of_own_joints(const PinSet& pins);

struct BodySkin {
  Eigen::MatrixXd of_vertices;  // a row for each of the domain's vertices, and a column for each joint
  std::vector<Shares> of_clusters;
  std::vector<bool> is_reached;  // for each vertex: a bone lies in its piece of the cage, or the skin is given
  bool is_given = false;
};

/// Whether the pins have a skin for the mesh, or the model has one for them.
bool has_given_skin(const PinSet& pins, const SurfaceTree& mesh);

/// From that skin, or else from the bones' places in the cage. Throws Error if they are all outside it.
BodySkin skin_body(const Body& body, const PinSet& pins, const Skeleton& skeleton, const SurfaceTree& mesh);

/// The second way only, with that strength of BoneHeat.
BodySkin skin_by_heat(const Body& body, const PinSet& pins, const Skeleton& skeleton, const SurfaceTree& mesh,
                      double strength);

}  // namespace vbc::rigid
