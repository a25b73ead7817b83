// What a Poser's pins do to its body.
#pragma once

#include "pose/bones/armature.hpp"
#include "pose/riders.hpp"
#include "pose/rigid/pinning.hpp"

namespace vbc::rigid {

class Control {
 public:
  /// The body must outlive it.
  Control(const Model& model, const Body& body, const SurfaceTree& mesh, const Pins& pins, Compute compute);

  [[nodiscard]] PinSet& pins() { return pins_; }

  /// To the targets that pins() has read.
  void move(int rounds, Vectors& pose);

  /// After the pose has been replaced.
  void restart();

  /// As Poser has them.
  [[nodiscard]] std::vector<std::string> warnings(const Vectors& pose) const;
  [[nodiscard]] Poser::Fault fault(const Vectors& pose) const;

 private:
  PinSet pins_;
  std::optional<Armature> armature_;  // one of these two
  std::optional<Pinning> pinning_;
  std::optional<Riders> riders_;
  std::vector<int> lone_pins_;  // those that are no joints
  bool has_moved_ = false;
};

}  // namespace vbc::rigid
