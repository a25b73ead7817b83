#include "pose/bones/armature.hpp"

#include <iomanip>
#include <map>

#include "base/solvers/dense.hpp"
#include "pose/rigid/strengths.hpp"
#include "vbc/text.hpp"

namespace vbc::rigid {
namespace {

struct Skinned {
  Vec3 shaped, position;
  Eigen::Quaterniond turn;
};

Skinned skin_point(const Vec3& point, const Shares& shares, const std::vector<JointMotion>& motions) {
  Skinned result{Vec3::Zero(), {}, {0, 0, 0, 0}};
  Eigen::Quaterniond shift(0, 0, 0, 0);
  for (int k = 0; k < Shares::kCount && shares.weights[k] > 0; ++k) {
    const JointMotion& motion = motions[shares.joints[k]];
    const double weight = std::copysign(shares.weights[k], motion.turn.dot(motions[shares.joints[0]].turn));
    result.shaped += shares.weights[k] * (motion.shaping * point);
    result.turn.coeffs() += weight * motion.turn.coeffs();
    shift.coeffs() += weight * motion.shift.coeffs();
  }
  shift.coeffs() /= result.turn.norm();
  result.turn.normalize();
  result.position = result.turn * result.shaped + 2 * (shift * result.turn.conjugate()).vec();
  return result;
}

std::vector<double> holds_of(const Body& body, const BodySkin& skin) {
  std::vector<double> holds;
  holds.reserve(body.clusters.size());
  for (const Body::Cluster& cluster : body.clusters)
    holds.push_back((skin.is_given ? kGivenHold : kHold) * cluster.measure);
  return holds;
}

std::vector<double> end_holds_of(const Body& body, const Skeleton& skeleton, const BodySkin& skin) {
  std::vector<double> holds;
  for (const Shares& shares : skin.of_clusters) {
    double at_end = 0;
    for (int k = 0; k < Shares::kCount; ++k) {
      const std::vector<int>& children = skeleton.children[shares.joints[k]];
      if (std::ranges::all_of(children, [&](int child) { return skeleton.is_last(child); }))
        at_end += shares.weights[k];
    }
    holds.push_back((skin.is_given ? kGivenEndHold : kEndHold) * at_end * at_end * body.clusters[holds.size()].measure);
  }
  return holds;
}

}  // namespace

Armature::Armature(const Body& body, const PinSet& pins, const SurfaceTree& mesh)
    : body_(body),
      pins_(pins),
      skeleton_(pins.rest, pins.pins.parents),
      skin_(skin_body(body, pins, skeleton_, mesh)),
      holds_(holds_of(body, skin_)),
      end_holds_(end_holds_of(body, skeleton_, skin_)),
      equations_(equations()),
      factor_(equations_),
      end_factor_(equations_ + weight_products(body.cluster_influences, end_holds_, body.rest.size())),
      motions_(pins.count()),
      goals_(body.clusters.size()),
      shaped_(Vectors::Zero(3, std::ssize(body.rest))),
      skinned_(shaped_),
      forces_(shaped_),
      shifts_(shaped_),
      leeways_(body.rest.size()) {
  for (const auto& row : skin_.of_vertices.rowwise()) {
    Eigen::VectorXd all = row;
    for (int joint = 0; joint < all.size(); ++joint) {
      if (all[joint] > kReachCut) vertex_reach_.add({joint, static_cast<float>(all[joint] - kReachCut)});
    }
    vertex_reach_.end_row();
    vertex_shares_.push_back(Shares::strongest(all, kSkinCut, kSkinPower));
  }
  prepare_pressures();
  prepare_lone_pins();
}

/// The clusters' Jacobians and positions are drawn to their goals, and what varies within a cluster is a crease.
Matrix Armature::equations() const {
  std::vector<double> measures;
  measures.reserve(body_.clusters.size());
  for (const Body::Cluster& cluster : body_.clusters) measures.push_back(cluster.measure);
  return (1 + kSmoothing) * body_.stiffness -
         kSmoothing * gradient_products(body_.cluster_influences, measures, body_.rest.size()) +
         weight_products(body_.cluster_influences, holds_, body_.rest.size());
}

/// The flesh of each bone is a chamber, and so is that around each joint, where two bones blend.
void Armature::prepare_pressures() {
  const auto for_each_part = [&](size_t cluster, const auto& visit) {
    const auto& [joints, weights] = skin_.of_clusters[cluster];
    for (int at = 0; at < Shares::kCount * Shares::kCount; ++at) {
      const int one = joints[at / Shares::kCount], other = joints[at % Shares::kCount];
      const int between = skeleton_.leads_to(one, other)   ? other
                          : skeleton_.leads_to(other, one) ? one
                                                           : std::max(one, other);
      visit(one == other ? one : pins_.count() + between,
            weights[at / Shares::kCount] * weights[at % Shares::kCount] * body_.clusters[cluster].flesh);
    }
  };
  std::vector<double> sizes(size_t{2} * pins_.count()), volumes;
  for (size_t cluster = 0; cluster < goals_.size(); ++cluster)
    for_each_part(cluster, [&](int part, double share) { sizes[part] += share; });
  std::vector<int> chambers;
  for (const double size : sizes) {
    chambers.push_back(size < kLeastChamber ? -1 : static_cast<int>(volumes.size()));
    if (chambers.back() >= 0) volumes.push_back(size);
  }
  for (size_t cluster = 0; cluster < goals_.size(); ++cluster) {
    std::map<int, double> shares;
    for_each_part(cluster, [&](int part, double share) { shares[chambers[part]] += share; });
    for (const auto& [chamber, share] : shares) {
      if (chamber >= 0 && share > 0) chambers_.add({chamber, static_cast<float>(share)});
    }
    chambers_.end_row();
  }

  const Eigen::Index count = std::ssize(volumes);
  Eigen::MatrixXd pushes(forces_.size(), count), shifts = pushes;
  for (int chamber = 0; chamber < count; ++chamber) {
    forces_.setZero();
    for (size_t cluster = 0; cluster < goals_.size(); ++cluster) {
      for (const auto [own, share] : chambers_.row(cluster)) {
        if (own == chamber) add_stress(cluster, share * Eigen::Matrix3d::Identity());
      }
    }
    pushes.col(chamber) = forces_.reshaped();
    factor_.solve(forces_);
    shifts.col(chamber) = forces_.reshaped();
  }
  Eigen::MatrixXd swellings = product(pushes, shifts, Transposed::left);
  swellings.diagonal() += kChamberGive * Eigen::VectorXd::Map(volumes.data(), count);
  gains_ = count > 0 ? Spectrum(swellings).power(-1) : swellings;
  pressures_ = lacks_ = Eigen::VectorXd::Zero(count);
}

void Armature::prepare_lone_pins() {
  for (int pin = 0; pin < pins_.count(); ++pin) {
    if (skeleton_.is_lone(pin) && skin_.of_vertices.col(pin).maxCoeff() < 1e-6) lone_pins_.push_back(pin);
  }
  if (lone_pins_.empty()) return;
  Eigen::MatrixXd weights = Eigen::MatrixXd::Zero(forces_.cols(), std::ssize(lone_pins_)), shifts = weights;
  for (Eigen::Index column = 0; const int pin : lone_pins_) {
    for (const Influence& own : pins_.influences.row(pin)) weights(own.vertex, column) = own.weight;
    forces_.rowwise() = weights.col(column).transpose();
    factor_.solve(forces_);
    shifts.col(column++) = forces_.row(0);
  }
  Eigen::MatrixXd reach = product(weights, shifts, Transposed::left);
  reach.diagonal().array() += 1 / kPinStrength;
  lone_shifts_ = product(shifts, Spectrum(reach).power(-1));
  lone_misses_.resize(3, weights.cols());
}

void Armature::add_stress(size_t cluster, const Eigen::Matrix3d& stress) {
  for (const Influence& own : body_.cluster_influences.row(cluster)) forces_.col(own.vertex) += stress * own.gradient;
}

/// Skins the cage's own vertices. Each may stray from there only about as far as its joints disagree about its place,
/// so whatever moves as one body stays exact.
void Armature::skin_cage() {
  for (Eigen::Index vertex = 0; vertex < skinned_.cols(); ++vertex) {
    const Vec3& rest = body_.rest[vertex];
    const Skinned skinned = skin_point(rest, vertex_shares_[vertex], motions_);
    shaped_.col(vertex) = skinned.shaped;
    skinned_.col(vertex) = skinned.position - origin_;
    double squares = 0;
    for (const auto [joint, weight] : vertex_reach_.row(vertex))
      squares += weight * (skin_point(rest, {{joint}, {1}}, motions_).position - skinned.position).squaredNorm();
    leeways_[vertex] = kLeeway * kLeeway * squares;
  }
}

void Armature::solve_within_leeway(Vectors& pose) {
  factor_.solve(forces_);
  shifts_ += forces_;
  for (Eigen::Index vertex = 0; vertex < pose.cols(); ++vertex) {
    const double share = leeways_[vertex] / (leeways_[vertex] + shifts_.col(vertex).squaredNorm() + 1e-30);
    pose.col(vertex) = skinned_.col(vertex) + std::sqrt(share) * shifts_.col(vertex);
  }
}

/// The end of a limb shares vertices with its neighbours, as a head does with the shoulders. Where its own joints agree
/// about it, it is put back.
void Armature::steady_ends(Vectors& pose) {
  forces_.setZero();
  for (size_t cluster = 0; cluster < goals_.size(); ++cluster) {
    if (end_holds_[cluster] == 0) continue;
    const Shares& shares = skin_.of_clusters[cluster];
    const Vec3 &centre = body_.clusters[cluster].centre,
               own = skin_point(centre, {{shares.joints[0]}, {1}}, motions_).position - origin_;
    const Vec3 miss = own - position_of(body_.cluster_influences.row(cluster), pose);
    const double doubt = (own - goals_[cluster].position).norm() / (kEndDoubt * miss.norm() + 1e-30);
    const Vec3 pull = end_holds_[cluster] / (1 + std::pow(doubt, 4)) * miss;
    for (const Influence& influence : body_.cluster_influences.row(cluster))
      forces_.col(influence.vertex) += influence.weight * pull;
  }
  end_factor_.solve(forces_);
  pose += forces_;
}

void Armature::move(Vectors& pose) {
  pose_joints(skeleton_, pins_, motions_);
  origin_ = pins_.targets[0];
  skin_cage();

  shifts_.setZero();
  forces_.setZero();
  add_product(equations_, skinned_, -1, forces_);
  for (size_t cluster = 0; cluster < goals_.size(); ++cluster) {
    const Skinned skinned = skin_point(body_.clusters[cluster].centre, skin_.of_clusters[cluster], motions_);
    const Eigen::Matrix3d shape = cluster_jacobian(body_, cluster, shaped_);
    const Goal& goal = goals_[cluster] = {skinned.position - origin_, skinned.turn.matrix(), shape.determinant()};
    const Eigen::Matrix3d stress = body_.clusters[cluster].measure * goal.rotation * shape;
    for (const Influence& own : body_.cluster_influences.row(cluster))
      forces_.col(own.vertex) += stress * own.gradient + holds_[cluster] * own.weight * goal.position;
  }
  solve_within_leeway(pose);

  for (int round = 0; round < kPressureRounds; ++round) {
    lacks_.setZero();
    for (size_t cluster = 0; cluster < goals_.size(); ++cluster) {
      if (body_.clusters[cluster].flesh == 0) continue;
      const double volume = goals_[cluster].volume,
                   lack = volume - cluster_jacobian(body_, cluster, pose).determinant();
      // Larger flesh needs less pressure, and flesh that has been turned inside out none.
      const double relative = std::clamp(lack / std::max(std::abs(volume), 1.0), -1.0, 1.0);
      for (const auto [chamber, share] : chambers_.row(cluster)) lacks_[chamber] += volume > 0 ? share * relative : 0;
    }
    pressures_ = gains_.lazyProduct(lacks_);
    forces_.setZero();
    for (size_t cluster = 0; cluster < goals_.size(); ++cluster) {
      double pressure = 0;
      for (const auto [chamber, share] : chambers_.row(cluster)) pressure += share * pressures_[chamber];
      if (pressure != 0) add_stress(cluster, pressure * goals_[cluster].rotation);
    }
    solve_within_leeway(pose);
  }

  steady_ends(pose);
  pose.colwise() += origin_;
  for (Eigen::Index at = 0; const int pin : lone_pins_)
    lone_misses_.col(at++) = pins_.targets[pin] - position_of(pins_.influences.row(pin), pose);
  if (!lone_pins_.empty()) pose += lone_misses_.lazyProduct(lone_shifts_.transpose());
}

Poser::Fault Armature::fault(const Vectors& pose) const {
  constexpr double kVisibleMiss = 0.05;
  // A cage that was made for these joints joins only what is one flesh.
  const bool is_own = !pins_of_own_joints(pins_).empty();
  double largest = kVisibleMiss;
  const Shares* worst = nullptr;
  int vertex = 0;
  for (size_t cluster = 0; cluster < goals_.size() && lone_pins_.empty(); ++cluster) {
    const Shares& shares = skin_.of_clusters[cluster];
    const std::span<const Influence> influences = body_.cluster_influences.row(cluster);
    const int leader = std::ranges::max(influences, {}, &Influence::weight).vertex;
    if (body_.clusters[cluster].flesh == 0 || !skin_.is_reached[leader]) continue;
    // Flesh between two bones is meant to leave its goal, but not flesh between two limbs.
    const int one = shares.joints[0], other = shares.joints[1];
    const bool is_torn = !is_own && shares.weights[1] > 0.2 && !skeleton_.are_near(one, other);
    const Vec3& centre = body_.clusters[cluster].centre;
    const double miss = (position_of(influences, pose) - skin_point(centre, {{one}, {1}}, motions_).position).norm();
    if (miss > largest && (is_torn || shares.weights[0] > 0.97))
      std::tie(largest, worst, vertex) = std::tuple(miss, &shares, leader);
  }
  if (worst == nullptr) return {};
  const int own = worst->joints[0];
  const std::string amount = text(std::setprecision(2), largest * pins_.cage.data().box.size);
  for (const int other : vertex_shares_[vertex].joints) {
    if (!is_own && skin_.of_vertices(vertex, other) > kSkinCut && !skeleton_.are_near(own, other))
      return {largest, text("the cage joins the parts of ", name_of(pins_.pins, own), " and ",
                            name_of(pins_.pins, other), ", so they drag each other by ", amount,
                            "; a model that is trained from the mesh and this skeleton parts them")};
  }
  return {largest,
          text("the cage has too few vertices to follow ", name_of(pins_.pins, own), ", and misses by ", amount)};
}

}  // namespace vbc::rigid
