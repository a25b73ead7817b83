#include "train/energies/paired_positions.hpp"

namespace vbc {

PairedPositions::PairedPositions(Step& step, const Points& points, const Points& cage, int count)
    : cage_(cage), query_(count == 1 ? step.query(points) : step.estimates(points, count)) {
  const Points all = apply_weights(query_.weights(), cage);
  for (int which = 0; which < count; ++which)
    positions_.emplace_back(all(Eigen::seqN(which, points.rows(), count), Eigen::indexing::all));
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
    gradient_(Eigen::seqN(which, gradients[which].rows(), count()), Eigen::indexing::all) = gradients[which] / count();
  query_.backward(gradient_, cage_);
}

Points PairedPositions::cage_gradient() const { return query_.weights().cast<double>().transpose() * gradient_; }

}  // namespace vbc
