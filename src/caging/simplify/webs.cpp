#include "simplify/webs.hpp"

#include <set>

namespace vbc::caging {

Webs::Webs(const Surface& surface, const Geodesics* geodesics) : geodesics_(geodesics) {
  if (geodesics == nullptr) return;
  for (const int vertex : surface.vertices())
    anchors_.push_back(anchor_at(surface.position(vertex), surface.planes(vertex)));
}

Webs::Anchor Webs::anchor_at(const Vec3& position, Planes planes) const {
  const int spot = geodesics_->spot_near(position);
  return {spot, planes == 0 ? spot : geodesics_->spot_near(reflected(geodesics_->spots()[spot], planes))};
}

double Webs::detour(const Anchor& one, const Anchor& other) const {
  double largest = geodesics_->detour(one[0], other[0]);
  if (one[1] != one[0]) largest = std::max(largest, geodesics_->detour(one[1], other[0]));
  if (other[1] != other[0]) largest = std::max(largest, geodesics_->detour(one[0], other[1]));
  return largest;
}

double Webs::price(const Anchor& one, const Anchor& other) const {
  constexpr double kHarmless = 0.01, kFactor = 2;
  const double excess = std::max(detour(one, other) - kHarmless, 0.0);
  return kFactor * excess * excess;
}

double Webs::cost(const Surface& surface, const Edit& edit, const Vec3& apex) const {
  if (geodesics_ == nullptr) return 0;
  const Anchor moved = anchor_at(apex, edit.planes);
  // Each edge within the patch is in two of its faces, and those on its outline are in the fan too.
  double twice = 0;
  for (const Facet& facet : edit.fan)
    twice += price(moved, anchors_[facet[1]]) + price(anchors_[facet[1]], anchors_[facet[2]]) +
             price(anchors_[facet[2]], moved);
  for (const int face : edit.patch) {
    const Facet& corners = surface.face(face).corners;
    for (int k = 0; k < 3; ++k) twice -= price(anchors_[corners[k]], anchors_[corners[(k + 1) % 3]]);
  }
  return twice / 2;
}

double Webs::price(const Surface& surface) const {
  double sum = 0;
  if (geodesics_ == nullptr) return sum;
  for (const auto& [one, other] : surface.edges()) sum += price(anchors_[one], anchors_[other]);
  return sum * surface.images(0);
}

std::pair<double, Vec3> Webs::worst(const Surface& surface) const {
  std::pair<double, Vec3> found{0, Vec3::Zero()};
  if (geodesics_ == nullptr) return found;
  for (const auto& [one, other] : surface.edges()) {
    if (const double own = detour(anchors_[one], anchors_[other]); own > found.first)
      found = {own, (surface.position(one) + surface.position(other)) / 2};
  }
  return found;
}

std::vector<int> Webs::around(const Surface& surface, double least_detour) const {
  std::set<int> found;
  if (geodesics_ == nullptr) return {};
  for (const auto& [one, other] : surface.edges()) {
    if (detour(anchors_[one], anchors_[other]) <= least_detour) continue;
    for (const int end : {one, other}) std::ranges::copy(surface.neighbours(end), std::inserter(found, found.end()));
  }
  return {found.begin(), found.end()};
}

void Webs::follow(const Edit& edit, const Vec3& apex) {
  if (geodesics_ != nullptr) anchors_[edit.apex] = anchor_at(apex, edit.planes);
}

}  // namespace vbc::caging
