#include "pose/bones/bone_heat.hpp"

namespace vbc::rigid {

BoneHeat::BoneHeat(const Skeleton& skeleton, const std::vector<bool>& is_idle, Eigen::Index node_count, double strength)
    : skeleton_(skeleton), strength_(strength), heat_(Eigen::MatrixXd::Zero(node_count, skeleton.count())) {
  for (int joint = 0; joint < skeleton.count(); ++joint) {
    if (is_idle[joint]) continue;
    for (const int child : skeleton.children[joint]) bones_.push_back({joint, child});
    if (const int parent = skeleton.parents[joint]; skeleton.is_last(joint) && (parent < 0 || is_idle[parent]))
      bones_.push_back({joint, joint});
  }
}

std::span<const BoneHeat::Source> BoneHeat::sources(const Vec3& point,
                                                    const std::function<bool(const Vec3& on_bone)>& sees) {
  for (Bone& bone : bones_) {
    const Vec3 &start = skeleton_.joints[bone.joint], way = skeleton_.joints[bone.end] - start;
    const double along = (point - start).dot(way) / (way.squaredNorm() + 1e-30);
    bone.spot = start + std::clamp(along, 0.0, 1.0) * way;
    bone.distance = (point - bone.spot).norm();
    bone.is_passed = along >= 1;
  }
  const auto tried = std::span(bones_).first(std::min<size_t>(bones_.size(), 6));
  std::ranges::partial_sort(bones_, bones_.begin() + std::ssize(tried), {},
                            [](const Bone& bone) { return std::pair(bone.distance, bone.end); });
  const auto seen = std::ranges::find_if(tried, [&](const Bone& bone) { return sees(bone.spot); });
  const auto first = seen == tried.end() ? tried.begin() : seen;
  sources_.clear();
  for (auto bone = first; bone != tried.end() && (bone->spot - first->spot).norm() < 1e-6; ++bone) {
    // What lies beyond a last joint is its own, so that it can turn.
    sources_.push_back({bone->is_passed && skeleton_.is_last(bone->end) ? bone->end : bone->joint, 0});
  }
  const double heat = (seen == tried.end() ? 1e-3 : 1) * strength_ / std::pow(first->distance + 0.01, 2);
  for (Source& source : sources_) source.heat = heat / static_cast<double>(sources_.size());
  return sources_;
}

void BoneHeat::link(int one, int other, double conductance) {
  links_.insert(links_.end(), {{one, one, conductance},
                               {other, other, conductance},
                               {std::max(one, other), std::min(one, other), -conductance}});
}

Eigen::MatrixXd BoneHeat::spread() {
  heat_.col(bones_[0].joint).array() += 1e-14;  // for a node that nothing reaches
  for (int node = 0; node < heat_.rows(); ++node) links_.emplace_back(node, node, heat_.row(node).sum());
  SparseSolver::Matrix matrix(heat_.rows(), heat_.rows());
  matrix.setFromTriplets(links_.begin(), links_.end());
  SparseSolver solver("the skin");
  solver.factorise(matrix);
  return solver.solve(heat_).cwiseMax(0);
}

}  // namespace vbc::rigid
