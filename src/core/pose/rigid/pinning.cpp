#include "pose/rigid/pinning.hpp"

#include "base/geometry/rotation.hpp"
#include "pose/rigid/strengths.hpp"

namespace vbc::rigid {

Pinning::Pinning(const Body& body, const PinSet& pins, Compute compute)
    : body_(body),
      pins_(pins),
      descent_(body, weight_products(pins.influences, std::vector(pins.count(), kPinStrength), body.rest.size()),
               kPinVolume, compute),
      targets_(pins.rest),
      reached_(pins.rest),
      pull_(3, std::ssize(body.rest)) {
  const BoxTree tree(std::vector<Box>(pins.rest.begin(), pins.rest.end()));
  for (int pin = 0; pin < pins.count(); ++pin) {
    for (const int other : tree.meeting(box_around(pins.rest[pin], 0.005))) {
      const bool is_same_piece = body.pieces[pins.leader(pin)] == body.pieces[pins.leader(other)];
      if (other > pin && is_same_piece && neighbours_.size() < 16 * targets_.size())
        neighbours_.emplace_back(pin, other);
    }
  }
}

/// The cage could part two such pins only by flying apart, so both go to the middle.
void Pinning::reconcile_neighbours() {
  constexpr double kMostStretch = 3;
  const std::vector<Vec3>& joints = pins_.rest;
  for (int pass = 0; pass < 8; ++pass) {
    for (const auto& [one, other] : neighbours_) {
      const Vec3 before = joints[other] - joints[one], middle = (targets_[one] + targets_[other]) / 2;
      if ((targets_[other] - targets_[one]).norm() <= kMostStretch * before.norm() + kLargestMiss) continue;
      targets_[one] = middle - before / 2;
      targets_[other] = middle + before / 2;
    }
  }
}

void Pinning::carry_along(Vectors& pose) {
  double motion = 0;
  for (size_t pin = 0; pin < targets_.size(); ++pin) {
    reached_[pin] = position_of(pins_.influences.row(pin), pose);
    motion += (targets_[pin] - reached_[pin]).squaredNorm();
  }
  const auto [best, left] = best_motion(reached_, targets_, body_.dimension);
  if (left > 0.3 * motion) return;
  for (auto vertex : pose.colwise()) vertex = best * Vec3(vertex);
  if (best.linear().trace() < 2.99) descent_.forget();
}

void Pinning::move(int rounds, Vectors& pose) {
  if (targets_.empty()) return;
  std::ranges::copy(pins_.targets, targets_.begin());
  reconcile_neighbours();
  carry_along(pose);

  // The energy is a difference of large terms, which keeps its digits only near the origin.
  const Vec3 origin = targets_[0];
  double furthest = 0;
  pull_.setZero();
  for (size_t pin = 0; pin < targets_.size(); ++pin) {
    furthest = std::max(furthest, (position_of(pins_.influences.row(pin), pose) - targets_[pin]).norm());
    for (const Influence& own : pins_.influences.row(pin))
      pull_.col(own.vertex) += kPinStrength * own.weight * (targets_[pin] - origin);
  }
  pose.colwise() -= origin;
  if (furthest > kFarStep) descent_.leap(pull_, pose);
  try {
    descent_.run(pull_, rounds, pose);
  } catch (...) {
    pose.colwise() += origin;
    throw;
  }
  pose.colwise() += origin;
}

Poser::Fault Pinning::fault(const Vectors& pose) const {
  double inverted = 0;
  Vec3 place = Vec3::Zero();
  for (size_t cluster = 0; cluster < body_.clusters.size(); ++cluster) {
    if (body_.clusters[cluster].flesh == 0 || cluster_jacobian(body_, cluster, pose).determinant() > 0) continue;
    inverted += body_.clusters[cluster].flesh;
    place = body_.clusters[cluster].centre;
  }
  if (inverted == 0 || targets_.empty()) return {};
  const auto nearest = std::ranges::min_element(pins_.rest, {}, [&](const Vec3& pin) { return (pin - place).norm(); });
  return {inverted, "the pins turn the shape inside out near " + name_of(pins_.pins, nearest - pins_.rest.begin())};
}

}  // namespace vbc::rigid
