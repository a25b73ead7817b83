#include "weights/boundary/exterior.hpp"

#include <Eigen/Cholesky>
#include <algorithm>

namespace vbc {
namespace {

constexpr double kInPlane = 1e-7;

double eased(double share) { return share >= 1 ? 1 : share * share * (3 - 2 * share); }

}  // namespace

/// A point in the plane of a flat side follows only the vertices in that plane, so it stays there if they do.
class Exterior::Pull {
 public:
  Pull(const Exterior& exterior, const std::vector<Term>& terms, const Vec3& point, double distance) {
    for (const FlatSide& side : exterior.flat_sides_) {
      const double freedom = eased(std::abs(point[side.axis] - side.level) / std::max(distance, 1e-30));
      if (freedom == 1) continue;
      double in_plane = 0;
      for (const Term& term : terms) {
        const Triangle corners = corners_of(exterior.domain_.vertices(), exterior.patches_[term.patch].corners);
        for (int k = 0; k < exterior.domain_.dimension(); ++k)
          in_plane += holds(side, corners[k]) ? term.share * term.spot[k] : 0;
      }
      // Far from that side the rule fades, since its vertices would take over with a jump.
      constexpr double kLeastShare = 0.05, kLeastPull = 1e-9;
      if (in_plane > 0)
        limits_.emplace_back(side, std::max(kLeastPull, 1 - (1 - freedom) * eased(in_plane / kLeastShare)));
    }
  }

  static bool holds(const FlatSide& side, const Vec3& position) {
    return std::abs(position[side.axis] - side.level) < kInPlane;
  }
  [[nodiscard]] bool is_limited() const { return !limits_.empty(); }
  double operator()(const Vec3& position) const {
    double pull = 1;
    for (const auto& [side, limit] : limits_) pull *= holds(side, position) ? 1 : limit;
    return pull;
  }

 private:
  std::vector<std::pair<FlatSide, double>> limits_;
};

Exterior::Exterior(const Domain& domain, std::vector<Patch> patches) : domain_(domain), patches_(std::move(patches)) {
  for (Patch& patch : patches_) {
    patch.radius = 0;
    shapes_.push_back(patch_shape(domain, patch));
    anchors_.push_back(anchor_of(patch));
  }
  tree_ = patch_tree(domain, patches_);
  for (int axis = 0; axis < domain.dimension(); ++axis) {
    for (const FlatSide side :
         {FlatSide{axis, domain.bounds().min()[axis]}, FlatSide{axis, domain.bounds().max()[axis]}}) {
      const auto lies_in_it = [&](const Patch& patch) {
        return std::ranges::all_of(std::span(patch.corners).first(domain.dimension()),
                                   [&](int corner) { return Pull::holds(side, domain.vertices()[corner]); });
      };
      if (std::ranges::any_of(patches_, lies_in_it)) flat_sides_.push_back(side);
    }
  }
}

Exterior::Anchor Exterior::anchor_of(const Patch& patch) const {
  const bool flat = domain_.dimension() == 2;
  const Triangle corners = corners_of(domain_.vertices(), patch.corners);
  const Vec3 normal = facet_normal(corners, domain_.dimension()), inward = -normal.normalized();
  const Vec3 middle = interpolate(corners, flat ? Vec3(0.5, 0.5, 0) : Vec3::Constant(1.0 / 3));
  constexpr double kLeastDepth = 1e-5;
  if (const auto far_side = domain_.cast(middle + kLeastDepth * inward, inward)) {
    const double depth = 0.5 * std::min(flat ? normal.norm() : std::sqrt(normal.norm()), far_side->distance);
    if (depth > kLeastDepth && domain_.contains(middle + depth * inward)) return {middle + depth * inward};
  }
  const auto apex = std::ranges::max_element(domain_.vertices(), {},
                                             [&](const Vec3& vertex) { return std::abs(normal.dot(vertex - middle)); });
  return {*apex, static_cast<int>(apex - domain_.vertices().begin())};
}

std::vector<Exterior::Term> Exterior::average_boundary(const Vec3& point, double distance) const {
  // The reach grows with the distance, so that the nearest patch can change without a jump.
  const double reach = 3 * distance + 4 * kernels::kLeastHeight;
  const auto radius = static_cast<float>(reach), squared_blur = static_cast<float>(distance * distance);
  std::vector<Term> terms;
  double total = 0;
  tree_.nearest(point, reach * reach, [&](int patch) {
    const auto [at] = domain_.dimension() == 2
                          ? integrate_patch<2>(shapes_[patch], to_float(point), radius, {squared_blur})
                          : integrate_patch<3>(shapes_[patch], to_float(point), radius, {squared_blur});
    const Vec3 weights(at[0].value, at[1].value, at[2].value);
    if (!(weights.sum() > 0)) return;
    terms.push_back({patch, weights / weights.sum(), patches_[patch].share * weights.sum(), Vec3::Zero(), 0});
    total += terms.back().share;
  });
  for (Term& term : terms) term.share /= total;
  if (!terms.empty()) return terms;

  // From very far away, single precision sees no patch at all.
  for (int patch = 0; patch < std::ssize(patches_); ++patch)
    terms.push_back({patch, Vec3::UnitX(), 1 / static_cast<double>(patches_.size()), Vec3::Zero(), 0});
  return terms;
}

std::vector<Exterior::Term> Exterior::extend(const Vec3& point, double distance) const {
  const int dimension = domain_.dimension();
  std::vector<Term> terms = average_boundary(point, distance);
  const Pull pull(*this, terms, point, distance);
  std::vector<double> shares(terms.size());
  std::ranges::transform(terms, shares.begin(), &Term::share);
  double total_pull = 1;
  // Visits each corner and anchor with its part of the term's share, and the place for its coefficient.
  const auto for_each_lever = [&](const auto& visit) {
    for (Term& term : terms) {
      const double part = shares[&term - terms.data()] / (dimension + 1) / total_pull;
      for (int k = 0; k < dimension; ++k) {
        const Vec3& corner = domain_.vertices()[patches_[term.patch].corners[k]];
        visit(corner, part * pull(corner), term.for_corners[k]);
      }
      visit(anchors_[term.patch].position, part * pull(anchors_[term.patch].position), term.for_anchor);
    }
  };
  if (pull.is_limited()) {
    double sum = 0, total = 0;
    for_each_lever([&](const Vec3& /*position*/, double part, double& /*coefficient*/) { sum += part; });
    total_pull = sum;
    for (Term& term : terms) {
      for (int k = 0; k < dimension; ++k) term.spot[k] *= pull(domain_.vertices()[patches_[term.patch].corners[k]]);
      total += term.share *= term.spot.sum();
      term.spot /= term.spot.sum();
    }
    for (Term& term : terms) term.share /= total;
  }
  Vec3 miss = point, mean = Vec3::Zero();
  for (const Term& term : terms)
    miss -= term.share * interpolate(corners_of(domain_.vertices(), patches_[term.patch].corners), term.spot);
  for_each_lever([&](const Vec3& position, double part, double& /*coefficient*/) { mean += part * position; });
  Eigen::Matrix3d covariance = Vec3(0, 0, dimension == 2 ? 1 : 0).asDiagonal();
  for_each_lever([&](const Vec3& position, double part, double& /*coefficient*/) {
    covariance += part * (position - mean) * (position - mean).transpose();
  });
  const Vec3 slope = covariance.ldlt().solve(miss);
  for_each_lever(
      [&](const Vec3& position, double part, double& coefficient) { coefficient = part * slope.dot(position - mean); });
  return terms;
}

}  // namespace vbc
