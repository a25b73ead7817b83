// Posing by pins and bones. The result is an ordinary posed cage, under which the shape stays as rigid as it can.
#pragma once

#include <array>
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
  /// A rigged mesh's own weights, with a row for each of its vertices and a column for each joint. Without them, a
  /// Poser takes those that its model was made with, or finds its own.
  Weights skin = {};
  std::vector<int> prop_vertices = {};  ///< Those of the meshes that the rig moves as one body, by their one joint.

  struct Node {
    std::string name;
    int parent;                     ///< An earlier node, or -1.
    int joint;                      ///< The row that it is, or -1.
    std::array<double, 16> matrix;  ///< Against its parent, column by column.
  };
  /// The nodes of the file that the joints are from. A new skin keeps them, so that the file's clips play on it.
  std::vector<Node> nodes = {};
};

/// The most pins or joints.
constexpr int kMaxPins = 4096;

/// Where some pins or joints go. All but the positions may have no rows.
struct PinTargets {
  Points positions;
  /// A row is an axis times an angle in degrees, or in 2D the angle alone. It turns the joint against its parent, about
  /// the axes at rest. The joint then swings the least way that points it at its children's targets, so a turn is
  /// needed only to twist a bone or to turn a last joint.
  Points turns = {};
  /// A row has two factors, for the length and the girth of the bone that starts at the joint. The joints beyond it
  /// shift to match.
  Points sizes = {};
  /// In place of those two, each joint's whole linear map against its state at rest, as 9 numbers row by row.
  Points maps = {};
};

/// Throws Error, naming the joint, unless the points are finite and the parents make trees.
VBC_API void check_pins(const Pins& pins);

/// The skeleton that the model's cage was made for, without its skin; or no joints.
VBC_API Pins trained_skeleton(const Model& model);

/// As many rounds as suit one step of a drag.
constexpr int kDragRounds = 8;

/// Is prepared once, and then moved many times. Each pose starts from the one before. One thread may use it at a time.
class VBC_API Poser {
 public:
  /// It keeps the mesh rigid: n × 2|3 vertices, with m × 3 triangles or none. Without one, it keeps all of the cage's
  /// inside.
  explicit Poser(const Model& model, const Points& vertices = {}, const Faces& triangles = {}, Compute compute = {});
  Poser(Poser&&) noexcept;
  Poser& operator=(Poser&&) noexcept;
  ~Poser();

  /// Chooses what follow() and move() move. The pose stays as it is.
  void set_pins(const Pins& pins);

  /// Takes the pins to their targets, and returns the posed cage in the shape of the cage at rest. It lasts until the
  /// next call. With `rounds` it stops early, and later calls go on from there; 0 runs until the pose has settled.
  /// Bones settle at once, and their pose does not depend on the one before. It allocates nothing.
  const Points& follow(const PinTargets& targets, int rounds = 0);

  /// The same, for positions and turns alone.
  const Points& move(const Points& targets, const Points& turns = {}, int rounds = 0);

  /// A pose near `posed_cage` that is more rigid. At a `rigidity` of 0 it is that pose, and at 1 it keeps little more
  /// than its place. It allocates only when the rigidity has changed.
  const Points& stiffen(const Points& posed_cage, double rigidity, int rounds = 0);

  /// The next move() starts from this pose.
  void start_from(const Points& posed_cage);

  /// About the pins and the last move: those that are too few, lie outside the cage or conflict. A sentence each.
  [[nodiscard]] std::vector<std::string> warnings() const;

  /// The last of those, if the last move went wrong, and how badly. So the worst of many frames can be picked.
  struct Fault {
    double size = 0;  ///< 0 if there is none.
    std::string sentence = {};
  };
  [[nodiscard]] Fault fault() const;

 private:
  struct State;
  std::unique_ptr<State> state_;
};

}  // namespace vbc
