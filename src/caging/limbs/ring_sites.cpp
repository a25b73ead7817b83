#include "limbs/ring_sites.hpp"

namespace vbc::caging {
namespace {

constexpr double kBandWidth = 0.015, kThickestLimb = 0.075;

/// The spots at one distance from a limb's tip.
struct Band {
  Vec3 centre = Vec3::Zero();
  double radius = 0;
};

/// From a landmark on, for as long as the bands go around one limb.
std::vector<Band> bands_from(const Geodesics& geodesics, int landmark) {
  std::vector<std::vector<Vec3>> crossings(64);
  for (int spot = 0; spot < std::ssize(geodesics.spots()); ++spot) {
    for (const int other : geodesics.linked_to(spot)) {
      const double from = geodesics.from_landmark(spot, landmark) / kBandWidth,
                   to = geodesics.from_landmark(other, landmark) / kBandWidth;
      for (auto band = static_cast<size_t>(from) + 1; static_cast<double>(band) <= to && band < crossings.size();
           ++band) {
        const double share = (static_cast<double>(band) - from) / (to - from);
        crossings[band].emplace_back((1 - share) * geodesics.spots()[spot] + share * geodesics.spots()[other]);
      }
    }
  }
  std::vector<Band> bands;
  for (const std::vector<Vec3>& points : std::span(crossings).subspan(1)) {
    Box box;
    for (const Vec3& point : points) box.extend(point);
    if (points.empty()) break;
    Band band{box.center()};
    for (const Vec3& point : points) band.radius += (point - band.centre).norm() / static_cast<double>(points.size());
    if (band.radius > kThickestLimb) break;
    bands.push_back(band);
  }
  return bands;
}

}  // namespace

std::vector<RingSite> sites_at_joints(const Shape& shape, const Pins& skeleton) {
  check_pins(skeleton);
  const std::vector<Vec3> joints = shape.frame.to_unit(skeleton.rest, "the joints");
  std::vector<std::vector<Vec3>> bones_from(joints.size());
  for (size_t joint = 0; joint < skeleton.parents.size(); ++joint) {
    const int parent = skeleton.parents[joint];
    if (parent >= 0 && !joints[joint].isApprox(joints[parent], 1e-6))
      bones_from[parent].emplace_back(joints[joint] - joints[parent]);
  }
  std::vector<RingSite> sites;
  for (size_t joint = 0; joint < skeleton.parents.size(); ++joint) {
    const int parent = skeleton.parents[joint];
    const std::vector<Vec3>& onward = bones_from[joint];
    const Vec3 before = parent >= 0 ? Vec3(joints[joint] - joints[parent]) : Vec3::Zero();
    // The first bone of a limb comes from the middle of the trunk, and says nothing of the limb's direction.
    const bool goes_on = parent >= 0 && bones_from[parent].size() == 1 && before.norm() > 1e-6;
    RingSite site{.centre = joints[joint], .normal = before.normalized(), .is_joint = true};
    if (onward.size() == 1) {
      site.normal = ((goes_on ? site.normal : Vec3::Zero()) + onward[0].normalized()).normalized();
      site.slide = 0.6 * onward[0];
      site.sides = {goes_on ? Vec3(-before) : Vec3::Zero(), onward[0]};
    } else if (site.normal.isZero() && !onward.empty()) {
      site.normal = std::ranges::max(onward, {}, [](const Vec3& bone) { return bone.norm(); }).normalized();
    } else {
      site.slide = -0.4 * before;
    }
    if (!site.normal.isZero()) sites.push_back(site);
  }
  return sites;
}

std::vector<RingSite> sites_along_limbs(const Geodesics& geodesics) {
  constexpr int kTips = 14, kSpan = 3;
  std::vector<std::pair<double, RingSite>> found;
  for (int landmark = 0; landmark < kTips; ++landmark) {
    const std::vector<Band> bands = bands_from(geodesics, landmark);
    for (int at = kSpan; at + 1 < std::ssize(bands); ++at) {
      const Band &before = bands[at - kSpan], &own = bands[at],
                 &after = bands[std::min<size_t>(at + kSpan, bands.size() - 1)];
      const Vec3 arriving = own.centre - before.centre, leaving = after.centre - own.centre;
      // Around a trunk the bands hardly get further.
      if (arriving.norm() < 0.6 * kSpan * kBandWidth) continue;
      const double narrowing = (before.radius + after.radius) / (2 * own.radius) - 1,
                   bending = 1 - arriving.normalized().dot(leaving.normalized());
      found.emplace_back(narrowing + bending, RingSite{own.centre, (arriving + leaving).normalized(), Vec3::Zero(),
                                                       std::min(1.5 * own.radius + 0.02, 0.08)});
    }
  }
  std::ranges::stable_sort(found, std::greater(), [](const auto& entry) { return entry.first; });
  std::vector<RingSite> sites;
  sites.reserve(found.size());
  for (const auto& [merit, site] : found) sites.push_back(site);
  return sites;
}

}  // namespace vbc::caging
