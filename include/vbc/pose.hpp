// Posing by pins and bones. The result is an ordinary posed cage, under which the shape stays as rigid as it can.
#pragma once

#include <memory>
#include <string>
#include <vector>

#include "vbc/model.hpp"

namespace vbc {

/// Points of the shape that a pose takes to their targets. With parents they are the joints of a skeleton, and each
/// joint and its parent are the ends of a rigid bone.
struct Pins {
  Points rest = {};                     ///< n × 2 or n × 3.
  std::vector<int> parents = {};        ///< For each, its parent's row or -1; or none at all.
  std::vector<std::string> names = {};  ///< For messages. Without them, pins count from 1.
};

/// Throws Error, naming the joint, unless the points are finite and the parents make trees.
VBC_API void check_pins(const Pins& pins);

/// As many rounds as suit one step of a drag.
constexpr int kDragRounds = 3;

/// Is prepared once, and then moved many times. Each pose starts from the one before. One thread may use it at a time.
class VBC_API Poser {
 public:
  /// It keeps the mesh rigid: n × 2|3 vertices, with m × 3 triangles or none. Without one, it keeps all of the cage's
  /// inside.
  explicit Poser(const Model& model, const Points& vertices = {}, const Faces& triangles = {}, Compute compute = {});
  Poser(Poser&&) noexcept;
  Poser& operator=(Poser&&) noexcept;
  ~Poser();

  /// Chooses what move() moves. The pose stays as it is.
  void set_pins(const Pins& pins);

  /// Takes the pins to their targets, and returns the posed cage in the shape of the cage at rest. It lasts until the
  /// next call. With `rounds` it stops early, and later calls go on from there; 0 runs until the pose has settled.
  ///
  /// `turns` has a row for each joint, or none. A row is an axis times an angle in degrees, or in 2D the angle alone.
  /// It turns the joint against its parent, about the axes at rest. The joint then swings the least way that points it
  /// at its children's targets, so a turn is needed only to twist a bone or to turn a last joint.
  ///
  /// It allocates nothing.
  const Points& move(const Points& targets, const Points& turns = {}, int rounds = 0);

  /// A pose near `posed_cage` that is more rigid. At a `rigidity` of 0 it is that pose, and at 1 it keeps little more
  /// than its place. It allocates only when the rigidity has changed.
  const Points& stiffen(const Points& posed_cage, double rigidity, int rounds = 0);

  /// The next move() starts from this pose.
  void start_from(const Points& posed_cage);

  /// About the pins and the last move: those that are too few, lie outside the cage or conflict. A sentence each.
  [[nodiscard]] std::vector<std::string> warnings() const;

 private:
  struct State;
  std::unique_ptr<State> state_;
};

}  // namespace vbc
