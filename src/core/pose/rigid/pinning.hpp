// A body under pins or a skeleton.
#pragma once

#include "pose/rigid/descent.hpp"
#include "pose/rigid/flesh.hpp"

namespace vbc::rigid {

class Pinning {
 public:
  /// The body must outlive it.
  Pinning(const Model& model, const Body& body, const Pins& pins, Compute compute);

  /// As Poser::move, for a pose in the unit box.
  void move(const Points& targets, const Points& turns, int rounds, Vectors& pose);
  /// After the pose has been replaced.
  void restart_from(const Vectors& pose);
  [[nodiscard]] std::vector<std::string> warnings(const Vectors& pose) const;

 private:
  /// A spring for each pin, and then one for each sample that is held.
  Matrix add_springs(const Model& model, Compute compute);
  [[nodiscard]] Vec3 position(size_t spring, const Vectors& pose) const;
  void read_targets(const Points& targets, const Points& turns);
  void reconcile_neighbours();
  /// Moves the pose as one body, if that explains most of what the pins have done.
  void carry_along(Vectors& pose);

  Cage cage_;
  const Body& body_;
  Pins pins_;
  Skeleton skeleton_;
  std::vector<Flesh> flesh_;
  kernels::Rows<Influence> springs_;
  std::vector<double> strengths_;
  std::vector<int> held_, outside_;              // samples, and pins
  std::vector<std::pair<int, int>> neighbours_;  // pins that are too near each other to part
  Descent descent_;
  std::vector<Vec3> given_, targets_, turns_, reached_;
  Vectors pull_;
  bool is_fresh_ = true;
};

}  // namespace vbc::rigid
