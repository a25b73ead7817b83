// An elastic body under pins.
#pragma once

#include "pose/pin_set.hpp"
#include "pose/rigid/descent.hpp"

namespace vbc::rigid {

class Pinning {
 public:
  /// The body and the pins must outlive it.
  Pinning(const Body& body, const PinSet& pins, Compute compute);

  /// To the pins' targets, as Poser::move does.
  void move(int rounds, Vectors& pose);

  /// After the pose has been replaced.
  void restart() { descent_.forget(); }

  /// If the pose turns some flesh inside out.
  [[nodiscard]] Poser::Fault fault(const Vectors& pose) const;

 private:
  void reconcile_neighbours();

  /// Moves the pose as one body, if that explains most of what the pins have done.
  void carry_along(Vectors& pose);

  const Body& body_;
  const PinSet& pins_;
  std::vector<std::pair<int, int>> neighbours_;  // pins that are too near each other to part
  Descent descent_;
  std::vector<Vec3> targets_, reached_;
  Vectors pull_;
};

}  // namespace vbc::rigid
