#include "pose/rigid/descent.hpp"

#include <utility>

#include "base/geometry/rotation.hpp"
#include "device/devices.hpp"
#include "vbc/watch.hpp"

namespace vbc::rigid {
namespace {

constexpr int kMostRounds = 3000;

double inner(const Vectors& a, const Vectors& b) { return a.cwiseProduct(b).sum(); }

/// The rotation in a Jacobian. For one that is nearly a rotation, Newton's method is far quicker than a decomposition.
Eigen::Matrix3d turn_of(Eigen::Matrix3d jacobian, int dimension) {
  if (!(jacobian.determinant() > 0.3 && jacobian.squaredNorm() < 6)) return best_rotation(jacobian, dimension);
  for (int round = 0; round < 3; ++round) jacobian = (jacobian + jacobian.inverse().transpose()) / 2;
  return jacobian;
}

}  // namespace

Descent::Descent(const Body& body, const Matrix& springs, double volume, Compute compute)
    : body_(body),
      volume_(volume),
      stiffness_factor_(1 + volume / 4),
      quadratic_(body.stiffness + springs),
      factor_(stiffness_factor_ * body.stiffness + springs),
      gradient_(Vectors::Zero(3, springs.cols())),
      direction_(gradient_),
      trial_(gradient_),
      trial_gradient_(gradient_) {
  steps_.fill(gradient_);
  changes_.fill(gradient_);
  if (compute.device == Device::cuda) on_gpu_ = cuda_api().make_descender(problem(), choose_device(compute, 0).gpu);
}

kernels::ElasticProblem Descent::problem() const {
  kernels::ElasticProblem problem{};
  problem.dimension = body_.dimension;
  problem.volume_factor = volume_;
  std::vector<std::vector<kernels::ClusterTerm>> by_vertex(body_.rest.size());
  for (int32_t cluster = 0; cluster < std::ssize(body_.clusters); ++cluster) {
    problem.measures.push_back(body_.clusters[cluster].measure);
    for (const Influence& own : body_.cluster_influences.row(cluster)) {
      problem.by_cluster.add({own.vertex, to_triple(own.gradient)});
      by_vertex[own.vertex].push_back({cluster, to_triple(own.gradient)});
    }
    problem.by_cluster.end_row();
  }
  for (Eigen::Index vertex = 0; vertex < quadratic_.cols(); ++vertex) {
    for (Matrix::InnerIterator entry(quadratic_, vertex); entry; ++entry)
      problem.quadratic.add({entry.index(), entry.value()});
    for (const kernels::ClusterTerm& term : by_vertex[vertex]) problem.by_vertex.add(term);
    problem.quadratic.end_row();
    problem.by_vertex.end_row();
  }
  factor_.describe(problem);
  return problem;
}

void Descent::run_on_gpu(const Vectors& pull, int rounds, Vectors& pose) {
  constexpr int kRoundsPerLaunch = 100;
  for (int left = rounds > 0 ? rounds : kMostRounds; left > 0; left -= kRoundsPerLaunch) {
    if (on_gpu_->run(pull.data(), std::min(left, kRoundsPerLaunch), std::exchange(remembered_, 1) == 0, pose.data()))
      return;
    if (rounds == 0) check_cancelled();
  }
}

double Descent::measure(const Vectors& pull, const Vectors& pose, Vectors& gradient) const {
  gradient = -pull;
  add_product(quadratic_, pose, 1, gradient);
  double energy = pose.cwiseProduct(gradient - pull).sum();
  for (size_t cluster = 0; cluster < body_.clusters.size(); ++cluster) {
    const Eigen::Matrix3d jacobian = cluster_jacobian(body_, cluster, pose);
    kernels::Double3 x = to_triple(jacobian.col(0)), y = to_triple(jacobian.col(1)), z = to_triple(jacobian.col(2));
    energy += volume_energy(body_.clusters[cluster].measure, volume_, x, y, z);
    const Eigen::Matrix3d stress{{x.x, y.x, z.x}, {x.y, y.y, z.y}, {x.z, y.z, z.z}};
    for (const Influence& own : body_.cluster_influences.row(cluster))
      gradient.col(own.vertex) += stress * own.gradient;
  }
  return energy;
}

void Descent::leap(const Vectors& pull, Vectors& pose) {
  direction_ = pull;
  add_product(quadratic_, pose, -1, direction_);
  add_product(body_.stiffness, pose, 1 - stiffness_factor_, direction_);
  for (size_t cluster = 0; cluster < body_.clusters.size(); ++cluster) {
    const Eigen::Matrix3d stress = stiffness_factor_ * body_.clusters[cluster].measure *
                                   turn_of(cluster_jacobian(body_, cluster, pose), body_.dimension);
    for (const Influence& own : body_.cluster_influences.row(cluster))
      direction_.col(own.vertex) += stress * own.gradient;
  }
  factor_.solve(direction_);
  pose += direction_;
  forget();
}

void Descent::choose_direction() {
  std::array<double, kMemory> amounts{};
  direction_ = -gradient_;
  for (int age = 0; age < remembered_; ++age) {
    const int slot = (newest_ + kMemory - age) % kMemory;
    amounts[slot] = inner(steps_[slot], direction_) / curvatures_[slot];
    direction_ -= amounts[slot] * changes_[slot];
  }
  factor_.solve(direction_);
  for (int age = remembered_; age-- > 0;) {
    const int slot = (newest_ + kMemory - age) % kMemory;
    direction_ += (amounts[slot] - inner(changes_[slot], direction_) / curvatures_[slot]) * steps_[slot];
  }
}

void Descent::run(const Vectors& pull, int rounds, Vectors& pose) {
  const Stage stage("rounds of posing", on_gpu_ != nullptr);
  if (on_gpu_) return run_on_gpu(pull, rounds, pose);
  double energy = measure(pull, pose, gradient_);
  for (int round = 0; round < (rounds > 0 ? rounds : kMostRounds); ++round) {
    if (rounds == 0 && round % 16 == 15) check_cancelled();
    choose_direction();
    const double slope = inner(gradient_, direction_);
    if (!(slope < -kernels::kSettledSlope)) return;
    double step = 1, trial_energy = 0;
    for (int halvings = 0;; ++halvings, step /= 2) {
      if (halvings == kernels::kMostHalvings) return forget();
      trial_ = pose + step * direction_;
      trial_energy = measure(pull, trial_, trial_gradient_);
      if (trial_energy <= energy + kernels::kSufficientGain * step * slope) break;
    }
    if (const double curvature = step * direction_.cwiseProduct(trial_gradient_ - gradient_).sum(); curvature > 0) {
      newest_ = (newest_ + 1) % kMemory;
      remembered_ = std::min(remembered_ + 1, kMemory);
      steps_[newest_] = step * direction_;
      changes_[newest_] = trial_gradient_ - gradient_;
      curvatures_[newest_] = curvature;
    }
    pose.swap(trial_);
    gradient_.swap(trial_gradient_);
    energy = trial_energy;
  }
}

}  // namespace vbc::rigid
