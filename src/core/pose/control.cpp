#include "pose/control.hpp"

#include "vbc/text.hpp"

namespace vbc::rigid {
namespace {

/// Whether the points lie on one line, or in 2D at one place.
bool leave_a_turn_open(const std::vector<Vec3>& points, int dimension) {
  const Vec3 far =
      std::ranges::max(points, {}, [&](const Vec3& point) { return (point - points[0]).norm(); }) - points[0];
  if (far.norm() < kLargestMiss) return true;
  return dimension == 3 && std::ranges::all_of(points, [&](const Vec3& point) {
           return (point - points[0]).cross(far.normalized()).norm() < kLargestMiss;
         });
}

}  // namespace

Control::Control(const Model& model, const Body& body, const SurfaceTree& mesh, const Pins& pins, Compute compute)
    : pins_(model, pins, compute) {
  std::vector<bool> is_driven(body.rest.size());
  if (std::ranges::any_of(pins.parents, [](int parent) { return parent >= 0; }) || has_given_skin(pins_, mesh)) {
    is_driven = armature_.emplace(body, pins_, mesh).skin().is_reached;
    lone_pins_ = armature_->lone_pins();
  } else {
    pinning_.emplace(body, pins_, compute);
    for (int pin = 0; pin < pins_.count(); ++pin) lone_pins_.push_back(pin);
  }
  for (const int pin : lone_pins_) is_driven[pins_.leader(pin)] = true;
  riders_.emplace(body, pins_, is_driven, armature_.has_value());
}

void Control::move(int rounds, Vectors& pose) {
  armature_ ? armature_->move(pose) : pinning_->move(rounds, pose);
  riders_->carry(armature_ ? armature_->motions() : std::span<const JointMotion>(), pose);
  has_moved_ = true;
}

void Control::restart() {
  if (pinning_) pinning_->restart();
  has_moved_ = false;
}

Poser::Fault Control::fault(const Vectors& pose) const {
  if (!has_moved_) return {};
  std::vector<int> missed;
  double largest = 0;
  for (const int pin : lone_pins_) {
    const double miss = (position_of(pins_.influences.row(pin), pose) - pins_.targets[pin]).norm();
    if (miss > kLargestMiss) missed.push_back(pin);
    largest = std::max(largest, miss);
  }
  if (missed.empty()) return armature_ ? armature_->fault(pose) : pinning_->fault(pose);
  return {largest, text("the targets conflict, or the cage is too coarse for them, so the pose misses ",
                        list_of(pins_.pins, missed), " by up to ", largest * pins_.cage.data().box.size)};
}

std::vector<std::string> Control::warnings(const Vectors& pose) const {
  if (pins_.count() == 0) return {"there are no pins, so the shape stays as it is"};
  std::vector<std::string> sentences;
  if (pinning_ && leave_a_turn_open(pins_.rest, pins_.cage.dimension()))
    sentences.push_back(text("too few pins hold the shape (", list_of(pins_.pins, lone_pins_),
                             "), so it turns as little as it can; add one ",
                             pins_.cage.dimension() == 3 ? "off their line" : "elsewhere"));
  std::vector<int> outside = lone_pins_;
  std::erase_if(outside, [&](int pin) { return !pins_.is_outside[pin]; });
  if (!outside.empty())
    sentences.push_back(text(list_of(pins_.pins, outside), outside.size() == 1 ? " lies" : " lie",
                             " outside the cage, and can move the shape only from there"));
  if (Poser::Fault found = fault(pose); found.size > 0) sentences.push_back(std::move(found.sentence));
  return sentences;
}

}  // namespace vbc::rigid
