#include "train/posing.hpp"

#include <Eigen/SVD>
#include <algorithm>
#include <numeric>

#include "field/node_set.hpp"

namespace vbc {

Points stack_poses(const UnitBox& box, const std::vector<Points>& poses, const char* what) {
  Points stacked(poses[0].rows(), 3 * poses.size());
  for (Eigen::Index pose = 0; pose < std::ssize(poses); ++pose) {
    const std::vector<Vec3> units = box.to_unit(poses[pose], what);
    for (Eigen::Index row = 0; row < stacked.rows(); ++row) position(stacked, row, pose) = units[row];
  }
  return stacked;
}

Points apply_weights(const Weights& weights, const Points& cage) {
  if (cage.cols() != 3) return weights.cast<double>() * cage;
  // With one pose, the sum stays in registers.
  Points result(weights.rows(), 3);
  for (Eigen::Index row = 0; row < weights.rows(); ++row) {
    Vec3 sum = Vec3::Zero();
    for (Weights::InnerIterator entry(weights, row); entry; ++entry)
      sum += entry.value() * position(cage, entry.col(), 0);
    position(result, row, 0) = sum;
  }
  return result;
}

std::vector<std::pair<int, int>> unique_edges(const Faces& triangles) {
  std::vector<std::pair<int, int>> edges;
  for (const auto& triangle : triangles.rowwise()) {
    for (int k = 0; k < 3; ++k) {
      const int start = triangle[k], end = triangle[(k + 1) % 3];
      if (start != end) edges.emplace_back(std::minmax(start, end));
    }
  }
  std::ranges::sort(edges);
  edges.erase(std::unique(edges.begin(), edges.end()), edges.end());
  return edges;
}

Eigen::Matrix3d best_rotation(const Eigen::Matrix3d& covariance, int dimension) {
  if (dimension == 2) {
    return Eigen::AngleAxisd(std::atan2(covariance(1, 0) - covariance(0, 1), covariance(0, 0) + covariance(1, 1)),
                             Vec3::UnitZ())
        .matrix();
  }
  const Eigen::JacobiSVD<Eigen::Matrix3d> svd(covariance, Eigen::ComputeFullU | Eigen::ComputeFullV);
  const double mirror = svd.matrixU().determinant() * svd.matrixV().determinant();
  return svd.matrixU() * Vec3(1, 1, mirror).asDiagonal() * svd.matrixV().transpose();
}

double smoothness_unit(const Model& model) {
  return model.energy() == Energy::weighted_tv ? 1 : model.energy() == Energy::tv ? 1.0 / 8 : 1.0 / 40;
}

std::function<double(int)> stepwise_decay(int interval, int last) {
  return [=](int step) { return std::pow(0.8, std::div(std::min(step, last), interval).quot); };
}

WeightedChoice::WeightedChoice(std::vector<double> odds) : sums_(std::move(odds)) {
  std::partial_sum(sums_.begin(), sums_.end(), sums_.begin());
}

size_t WeightedChoice::draw(kernels::Random& random, int index, int count) const {
  const double target = (index + static_cast<double>(random.uniform())) / count * total();
  return std::min<size_t>(std::ranges::upper_bound(sums_, target) - sums_.begin(), sums_.size() - 1);
}

int estimate_count(const Model& model) { return uses_nodes(model.settings()) ? 1 : 2; }

PairedPositions::PairedPositions(Step& step, const Points& points, const Points& cage, int count)
    : cage_(cage), query_(count == 1 ? step.query(points) : step.estimates(points, count)) {
  const Points all = apply_weights(query_.weights(), cage);
  for (int which = 0; which < count; ++which)
    positions_.emplace_back(all(Eigen::seqN(which, points.rows(), count), Eigen::all));
}

Points PairedPositions::for_gradient(int which) const {
  if (count() == 1) return positions_[0];
  // Some of its own noise keeps the raw field from growing rough, which would make every estimate worse.
  constexpr double kOwnShare = 0.3;
  return kOwnShare * positions_[which] + (1 - kOwnShare) * positions_[1 - which];
}

void PairedPositions::backward(const std::vector<Points>& gradients) {
  gradient_.resize(count() * gradients[0].rows(), gradients[0].cols());
  for (int which = 0; which < count(); ++which)
    gradient_(Eigen::seqN(which, gradients[which].rows(), count()), Eigen::all) = gradients[which] / count();
  query_.backward(gradient_, cage_);
}

Points PairedPositions::cage_gradient() const { return query_.weights().cast<double>().transpose() * gradient_; }

void VectorAdam::update(size_t index, Eigen::Map<Vec3> parameter, const Vec3& gradient, double rate) {
  constexpr float kBeta1 = 0.9F, kBeta2 = 0.99F;
  Moments& moments = moments_[index];
  ++moments.steps;
  moments.mean += (1 - kBeta1) * (gradient.cast<float>() - moments.mean);
  moments.variance += (1 - kBeta2) * (static_cast<float>(gradient.squaredNorm()) - moments.variance);
  const double spread = std::sqrt(moments.variance / (1 - std::pow(kBeta2, moments.steps))) + 1e-15;
  parameter -= rate / ((1 - std::pow(kBeta1, moments.steps)) * spread) * moments.mean.cast<double>();
}

}  // namespace vbc
