#include "pose/rigid/pinning.hpp"

#include "pose/rigid/strengths.hpp"
#include "vbc/text.hpp"

namespace vbc::rigid {
namespace {

constexpr double kLargestMiss = 1e-3;

Pins checked(Pins pins) {
  check_pins(pins);
  return pins;
}

/// "pin 1, pin 4 and 3 more"
std::string list_of(const Pins& pins, const std::vector<int>& indices) {
  constexpr size_t kMostNamed = 6;
  std::string list;
  for (size_t at = 0; at < std::min(indices.size(), kMostNamed); ++at)
    list += (at == 0 ? "" : at + 1 == indices.size() ? " and " : ", ") + name_of(pins, indices[at]);
  return indices.size() > kMostNamed ? text(list, " and ", indices.size() - kMostNamed, " more") : list;
}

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

Pinning::Pinning(const Model& model, const Body& body, const Pins& pins, Compute compute)
    : cage_(model.cage()),
      body_(body),
      pins_(checked(pins)),
      skeleton_(cage_.data().box.to_unit(pins.rest, "the pins"), pins.parents, body.dimension),
      flesh_(assign_flesh(cage_.data().domain, body.samples, skeleton_)),
      descent_(body, add_springs(model, compute), skeleton_.has_bones() ? kJointVolume : kPinVolume, compute),
      given_(skeleton_.joints()),
      targets_(given_),
      turns_(given_),
      reached_(given_),
      pull_(3, std::ssize(body.rest)) {
  const std::vector<Vec3>& joints = skeleton_.joints();
  const BoxTree tree(std::vector<Box>(joints.begin(), joints.end()));
  for (int pin = 0; pin < std::ssize(joints); ++pin) {
    for (const int other : tree.meeting(box_around(joints[pin], 0.005))) {
      if (other > pin && neighbours_.size() < 16 * joints.size()) neighbours_.emplace_back(pin, other);
    }
  }
}

Matrix Pinning::add_springs(const Model& model, Compute compute) {
  const CageData& cage = cage_.data();
  const Weights weights = model.weights(pins_.rest, {.compute = compute});
  for (int pin = 0; pin < weights.rows(); ++pin) {
    const Vec3& point = skeleton_.joints()[pin];
    const bool is_outside = !cage.domain.contains(point) && cage.domain.closest(point).distance > kLargestMiss;
    if (is_outside) outside_.push_back(pin);
    const double total = weights.row(pin).cast<double>().sum();
    for (Weights::InnerIterator entry(weights, pin); entry; ++entry)
      springs_.add({domain_vertex(cage_, static_cast<int>(entry.col()), "a pin"), entry.value() / total, Vec3::Zero()});
    springs_.end_row();
    // A rig's root often lies on the floor. It steers its bones, but it is no point of the shape.
    const bool is_joint = skeleton_.parent(pin) >= 0 || !skeleton_.is_last(pin);
    strengths_.push_back(is_joint && is_outside ? 1e-3 : kPinStrength);
  }
  for (int sample = 0; sample < std::ssize(flesh_); ++sample) {
    if (flesh_[sample].hold == 0) continue;
    held_.push_back(sample);
    springs_.append_rows(body_.samples.influences, sample, 1);
    strengths_.push_back(kHoldStrength * flesh_[sample].hold * body_.samples.points[sample].measure);
  }
  return weight_products(springs_, strengths_, body_.rest.size());
}

Vec3 Pinning::position(size_t spring, const Vectors& pose) const {
  Vec3 sum = Vec3::Zero();
  for (const Influence& own : springs_.row(spring)) sum += own.weight * pose.col(own.vertex);
  return sum;
}

void Pinning::read_targets(const Points& targets, const Points& turns) {
  const UnitBox& box = cage_.data().box;
  if (targets.rows() != std::ssize(given_))
    fail("there are ", given_.size(), " pins, but ", targets.rows(), " targets");
  box.check(targets, "the targets");
  if (turns.rows() > 0 && (turns.rows() != targets.rows() ||
                           (turns.cols() != 3 && turns.cols() != 2 * box.dimension - 3) || !turns.allFinite()))
    fail("the turns must be finite, and ", targets.rows(), " x ", 2 * box.dimension - 3);
  const Vec3 normal = Vec3::Unit(box.axes[0]).cross(Vec3::Unit(box.axes[1]));
  for (Eigen::Index pin = 0; pin < targets.rows(); ++pin) {
    targets_[pin] = given_[pin] = box.to_unit(targets, pin);
    turns_[pin].setZero();
    if (turns.rows() == 0) continue;
    if (box.dimension == 3) turns_[pin] = kDegree * Vec3::Map(&turns(pin, 0));
    if (box.dimension == 2)
      turns_[pin].z() = kDegree * (turns.cols() == 1 ? turns(pin, 0) : normal.dot(Vec3::Map(&turns(pin, 0))));
  }
}

/// The cage could part two such pins only by flying apart, so both go to the middle.
void Pinning::reconcile_neighbours() {
  constexpr double kMostStretch = 3;
  const std::vector<Vec3>& joints = skeleton_.joints();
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
    reached_[pin] = position(pin, pose);
    motion += (targets_[pin] - reached_[pin]).squaredNorm();
  }
  const auto [best, left] = best_motion(reached_, targets_, body_.dimension);
  if (left > 0.3 * motion) return;
  for (auto vertex : pose.colwise()) vertex = best * Vec3(vertex);
  if (best.linear().trace() < 2.99) descent_.forget();
}

void Pinning::restart_from(const Vectors& pose) {
  for (size_t pin = 0; pin < targets_.size(); ++pin) targets_[pin] = given_[pin] = position(pin, pose);
  descent_.forget();
  is_fresh_ = true;
}

void Pinning::move(const Points& targets, const Points& turns, int rounds, Vectors& pose) {
  read_targets(targets, turns);
  if (targets_.empty()) return;
  reconcile_neighbours();
  const double turned = skeleton_.has_bones() ? skeleton_.pose(targets_, turns_) : 0;
  carry_along(pose);
  // The energy is a difference of large terms, which keeps its digits only near the origin.
  const Vec3 origin = targets_[0];
  pull_.setZero();
  for (size_t spring = 0; spring < springs_.size(); ++spring) {
    const int sample = spring < targets_.size() ? -1 : held_[spring - targets_.size()];
    const Vec3 target = sample < 0
                            ? targets_[spring]
                            : skeleton_.carry(flesh_[sample].part, body_.samples.points[sample].position, targets_);
    for (const Influence& own : springs_.row(spring))
      pull_.col(own.vertex) += strengths_[spring] * own.weight * (target - origin);
  }
  pose.colwise() -= origin;
  if (!held_.empty() && (is_fresh_ || turned > 25 * kDegree))
    descent_.jump(
        pull_, [&](size_t cluster) { return skeleton_.rotation(flesh_[body_.clusters[cluster].sample].part); }, pose);
  is_fresh_ = false;
  try {
    descent_.run(pull_, rounds, pose);
  } catch (...) {
    pose.colwise() += origin;
    throw;
  }
  pose.colwise() += origin;
}

std::vector<std::string> Pinning::warnings(const Vectors& pose) const {
  if (given_.empty()) return {"there are no pins, so the shape stays as it is"};
  std::vector<std::string> sentences;
  std::vector<int> all(given_.size()), missed;
  std::iota(all.begin(), all.end(), 0);
  if (!skeleton_.has_bones() && leave_a_turn_open(skeleton_.joints(), body_.dimension))
    sentences.push_back(text("too few pins hold the shape (", list_of(pins_, all),
                             "), so it turns as little as it can; add one ",
                             body_.dimension == 3 ? "off their line" : "elsewhere"));
  if (!outside_.empty())
    sentences.push_back(text(list_of(pins_, outside_), outside_.size() == 1 ? " lies" : " lie",
                             " outside the cage, and can move the shape only from there"));
  double largest = 0;
  for (const int pin : all) {
    const double miss = (position(pin, pose) - given_[pin]).norm();
    if (miss <= kLargestMiss || strengths_[pin] < 1) continue;
    missed.push_back(pin);
    largest = std::max(largest, miss);
  }
  if (!missed.empty())
    sentences.push_back(text("the targets conflict, so the pose misses ", list_of(pins_, missed), " by up to ",
                             largest * cage_.data().box.size));
  for (size_t cluster = 0; cluster < body_.clusters.size(); ++cluster) {
    const Sample& sample = body_.samples.points[body_.clusters[cluster].sample];
    if (!sample.is_flesh || cluster_jacobian(body_, cluster, pose).determinant() > 0) continue;
    const int nearest =
        std::ranges::min(all, {}, [&](int pin) { return (skeleton_.joints()[pin] - sample.position).norm(); });
    sentences.push_back(text("the targets conflict, and turn the shape inside out near ", name_of(pins_, nearest)));
    break;
  }
  return sentences;
}

}  // namespace vbc::rigid
