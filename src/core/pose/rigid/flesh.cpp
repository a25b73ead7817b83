#include "pose/rigid/flesh.hpp"

#include <map>

#include "pose/rigid/strengths.hpp"

namespace vbc::rigid {
namespace {

struct NearBone {
  int joint = -1;  // at its end
  double along = 0, distance = std::numeric_limits<double>::infinity();
  bool is_seen = false;
};

/// Whether the way between two points stays in the cage. A point of the mesh may lie just outside it.
bool sees(const Domain& domain, const Vec3& from, const Vec3& to) {
  const double distance = (to - from).norm();
  const auto wall = distance > 0 ? domain.cast(from, (to - from) / distance) : std::nullopt;
  return !wall || wall->distance > distance - 0.01;
}

/// The nearest bone that sees the point, or else the nearest of all. So a leg does not follow the other leg's bone.
NearBone nearest_bone(const Domain& domain, const Skeleton& skeleton, const Vec3& point, std::vector<NearBone>& bones) {
  bones.clear();
  const auto spot = [&](const NearBone& bone) -> Vec3 {
    const Vec3& start = skeleton.joints()[skeleton.parent(bone.joint)];
    return start + std::clamp(bone.along, 0.0, 1.0) * (skeleton.joints()[bone.joint] - start);
  };
  for (int joint = 0; joint < std::ssize(skeleton.joints()); ++joint) {
    if (skeleton.parent(joint) < 0) continue;
    const Vec3 &start = skeleton.joints()[skeleton.parent(joint)], bone = skeleton.joints()[joint] - start;
    if (bone.squaredNorm() < 1e-12) continue;
    NearBone& near = bones.emplace_back(NearBone{joint, (point - start).dot(bone) / bone.squaredNorm()});
    near.distance = (point - spot(near)).norm();
  }
  const auto tried = std::span(bones).first(std::min<size_t>(bones.size(), 4));
  std::ranges::partial_sort(bones, bones.begin() + std::ssize(tried), {},
                            [](const NearBone& bone) { return std::pair(bone.distance, bone.joint); });
  for (NearBone& bone : tried) {
    bone.is_seen = domain.contains(spot(bone)) && sees(domain, spot(bone), point);
    if (bone.is_seen) return bone;
  }
  return bones.empty() ? NearBone() : bones[0];
}

/// Where the cage joins two limbs, as it does two thighs that touch, its vertices cannot follow both. Holding the flesh
/// there would throw their neighbours far out to make up for it, so that flesh is let go.
void release_webs(const Samples& samples, const Skeleton& skeleton, size_t vertex_count, std::vector<Flesh>& flesh) {
  std::vector<std::map<int, double>> claims(vertex_count);
  for (size_t sample = 0; sample < flesh.size(); ++sample) {
    if (flesh[sample].hold == 0) continue;
    for (const Influence& own : samples.influences.row(sample))
      claims[own.vertex][flesh[sample].part.joint] += std::max(own.weight, 0.0);
  }
  for (size_t sample = 0; sample < flesh.size(); ++sample) {
    if (flesh[sample].hold == 0) continue;
    const int joint = flesh[sample].part.joint;
    double contested = 0;
    for (const Influence& own : samples.influences.row(sample)) {
      double foreign = 0, total = 1e-9;
      for (const auto& [other, claim] : claims[own.vertex]) {
        // The bones that leave one joint are the trunk, which is one with all that hangs from it.
        foreign += skeleton.leads_to(skeleton.parent(joint), other) || skeleton.leads_to(skeleton.parent(other), joint)
                       ? 0
                       : claim;
        total += claim;
      }
      contested += std::abs(own.weight) * foreign / total;
    }
    flesh[sample].hold /= 1 + std::pow(contested / kMostContested, 2);
  }
}

}  // namespace

std::vector<Flesh> assign_flesh(const Domain& domain, const Samples& drawn, const Skeleton& skeleton) {
  const std::vector<Sample>& samples = drawn.points;
  std::vector<NearBone> nearest, scratch;
  std::vector<std::vector<double>> distances(skeleton.joints().size());
  for (const Sample& sample : samples) {
    const NearBone& bone = nearest.emplace_back(nearest_bone(domain, skeleton, sample.position, scratch));
    if (bone.is_seen && sample.is_flesh && bone.along > 0 && bone.along < 1)
      distances[bone.joint].push_back(bone.distance);
  }
  std::vector<double> radii;
  for (std::vector<double>& own : distances) {
    std::ranges::sort(own);
    radii.push_back(own.empty() ? 0 : own[own.size() / 2]);
  }

  std::vector<Flesh> flesh(samples.size());
  for (size_t index = 0; index < samples.size(); ++index) {
    const auto [joint, along, distance, is_seen] = nearest[index];
    if (joint < 0) continue;
    flesh[index].part = {joint, along >= 1 && skeleton.is_last(joint)};
    if (!is_seen || !samples[index].is_flesh) continue;
    const double length = (skeleton.joints()[joint] - skeleton.joints()[skeleton.parent(joint)]).norm();
    if (flesh[index].part.is_tip) {
      // The flesh right at a last joint must be free too, if that joint is to turn.
      flesh[index].hold = (along - 1) * length > kFreeTip * radii[joint] ? 1 : 0;
    } else if (std::abs(along - 0.5) < std::max(kHeldMiddle, 0.5 - kFreeJoint * radii[joint] / length) &&
               distance < 2 * radii[joint]) {
      // A bone that is no longer than its flesh is thick lies within the trunk, where all the flesh has to give.
      flesh[index].hold = std::pow(std::clamp(length / radii[joint] / 3 - 0.3, 0.1, 1.0), 2);
    }
  }
  release_webs(drawn, skeleton, domain.vertex_count(), flesh);
  return flesh;
}

}  // namespace vbc::rigid
