#include "pose/rigid/descent.hpp"

#include "vbc/watch.hpp"

namespace vbc::rigid {
namespace {

double inner(const Vectors& a, const Vectors& b) { return a.cwiseProduct(b).sum(); }

}  // namespace

Eigen::Matrix3d cluster_jacobian(const Body& body, size_t cluster, const Vectors& pose) {
  Vec3 x = Vec3::Zero(), y = x, z = x;
  for (const Influence& own : body.cluster_influences.row(cluster)) {
    const Vec3 vertex = pose.col(own.vertex);
    x += own.gradient.x() * vertex;
    y += own.gradient.y() * vertex;
    z += own.gradient.z() * vertex;
  }
  Eigen::Matrix3d jacobian;
  jacobian << x, y, body.dimension == 2 ? Vec3::UnitZ() : z;
  return jacobian;
}

Descent::Descent(const Body& body, const Matrix& springs, double volume)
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
}

double Descent::measure(const Vectors& pull, const Vectors& pose, Vectors& gradient) const {
  gradient = -pull;
  add_product(quadratic_, pose, 1, gradient);
  double energy = pose.cwiseProduct(gradient - pull).sum();
  for (size_t cluster = 0; cluster < body_.clusters.size(); ++cluster) {
    const Eigen::Matrix3d jacobian = cluster_jacobian(body_, cluster, pose);
    Eigen::Matrix3d cofactors;
    for (int k = 0; k < 3; ++k) cofactors.col(k) = jacobian.col((k + 1) % 3).cross(jacobian.col((k + 2) % 3));
    const double growth = cofactors.col(0).dot(jacobian.col(0)) - 1, measure = body_.clusters[cluster].measure;
    energy += measure * growth * (volume_ * growth - 2);
    const Eigen::Matrix3d stress = measure * (volume_ * growth - 1) * cofactors;
    for (const Influence& own : body_.cluster_influences.row(cluster))
      gradient.col(own.vertex) += stress * own.gradient;
  }
  return energy;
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
  constexpr int kMostRounds = 3000, kMostHalvings = 30;
  constexpr double kSettled = 1e-10;
  double energy = measure(pull, pose, gradient_);
  for (int round = 0; round < (rounds > 0 ? rounds : kMostRounds); ++round) {
    if (rounds == 0 && round % 16 == 15) check_cancelled();
    choose_direction();
    const double slope = inner(gradient_, direction_);
    if (!(slope < -kSettled)) return;
    double step = 1, trial_energy = 0;
    for (int halvings = 0;; ++halvings, step /= 2) {
      if (halvings == kMostHalvings) return forget();
      trial_ = pose + step * direction_;
      trial_energy = measure(pull, trial_, trial_gradient_);
      if (trial_energy <= energy + 1e-3 * step * slope) break;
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
