#include "field/exterior.hpp"

#include <Eigen/Cholesky>
#include <algorithm>

namespace vbc {

Exterior::Exterior(const Domain& domain, std::vector<Patch> patches) : domain_(domain), patches_(std::move(patches)) {
  for (Patch& patch : patches_) {
    patch.radius = 0;
    shapes_.push_back(patch_shape(domain, patch));
    anchors_.push_back(anchor_of(patch));
  }
  tree_ = patch_tree(domain, patches_);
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
  const double reach = 3 * distance + 4 * kernels::cpu::kLeastHeight;
  const auto radius = static_cast<float>(reach), squared_blur = static_cast<float>(distance * distance);
  std::vector<Term> terms;
  double total = 0;
  tree_.nearest(point, reach * reach, [&](int patch) {
    const auto [at] = domain_.dimension() == 2
                          ? integrate_patch<2>(shapes_[patch], to_float(point), radius, squared_blur)
                          : integrate_patch<3>(shapes_[patch], to_float(point), radius, squared_blur);
    const Vec3 weights(at[0], at[1], at[2]);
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
  // Visits each corner and anchor with its part of the term's share, and the place for its coefficient.
  const auto for_each_lever = [&](const auto& visit) {
    for (Term& term : terms) {
      const double part = term.share / (dimension + 1);
      for (int k = 0; k < dimension; ++k)
        visit(domain_.vertices()[patches_[term.patch].corners[k]], part, term.for_corners[k]);
      visit(anchors_[term.patch].position, part, term.for_anchor);
    }
  };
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
