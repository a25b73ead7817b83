#include "train/energies/principal_motions.hpp"

#include "base/solvers/dense.hpp"

namespace vbc {
namespace {

/// A step's time grows with them, and later ones teach the weights little that the first have not.
constexpr Eigen::Index kMostMotions = 32;

}  // namespace

PrincipalMotions::PrincipalMotions(const std::vector<Vec3>& points, const std::vector<Vec3>& cage)
    : point_count_(std::ssize(points)),
      rest_(points.size() + cage.size(), 4),
      targets_(points.size(), 0),
      cages_(cage.size(), 0) {
  for (Eigen::Index row = 0; row < rest_.rows(); ++row)
    rest_.row(row) << (row < point_count_ ? points[row] : cage[row - point_count_]).transpose(), 1;
  const Eigen::MatrixXd own = rest_.topRows(point_count_);
  // The ridge keeps the map tame across a flat mesh.
  const Eigen::MatrixXd moments =
      product(own, own, Transposed::left) + 1e-6 * static_cast<double>(point_count_) * Eigen::MatrixXd::Identity(4, 4);
  affine_fit_ = product(Spectrum(moments).power(-1), own, Transposed::right);
}

void PrincipalMotions::add(const Points& targets, const Points& cages) {
  // Any valid weights reproduce an affine motion, so that part teaches nothing.
  const Eigen::MatrixXd affine = product(rest_, product(affine_fit_, targets));
  for (Eigen::MatrixXd* held : {&targets_, &cages_})
    held->conservativeResize(Eigen::NoChange, held->cols() + targets.cols());
  targets_.rightCols(targets.cols()) = targets - affine.topRows(point_count_);
  cages_.rightCols(targets.cols()) = cages - affine.bottomRows(cages.rows());
  if (targets_.cols() >= 3 * kMostMotions) compress();
}

void PrincipalMotions::compress() {
  const Eigen::MatrixXd axes =
      Spectrum(product(targets_, targets_, Transposed::left)).vectors.leftCols(std::min(targets_.cols(), kMostMotions));
  targets_ = product(targets_, axes);
  cages_ = product(cages_, axes);
}

PrincipalMotions::Motions PrincipalMotions::finish(double least) {
  compress();
  Eigen::Index count = 1;
  while (count < targets_.cols() &&
         targets_.col(count).squaredNorm() > least * least * static_cast<double>(point_count_))
    ++count;
  return {targets_.leftCols(count), cages_.leftCols(count)};
}

}  // namespace vbc
