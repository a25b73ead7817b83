#include "pose/rigid/factor.hpp"
#include "base/solvers/sparse.hpp"

namespace vbc::rigid {

void add_product(const Matrix& matrix, const Vectors& vectors, double factor, Vectors& product) {
  for (Eigen::Index column = 0; column < matrix.cols(); ++column) {
    Vec3 sum = Vec3::Zero();
    for (Matrix::InnerIterator entry(matrix, column); entry; ++entry) sum += entry.value() * vectors.col(entry.row());
    product.col(column) += factor * sum;
  }
}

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

// It only finds directions and small corrections, so single precision is enough.
Factor::Factor(const Matrix& matrix) : work_(Eigen::Matrix4Xf::Zero(4, matrix.cols())) {
  SparseSolver solver("the pose");
  solver.factorise(matrix, 1e-4);  // the shift is for a piece of the cage that nothing holds
  lower_ = solver.lower().cast<float>();
  // In a large cage most entries are next to nothing. Without them the product is still positive definite.
  lower_.prune(1.0F, 1e-4F);
  inverse_diagonal_ = solver.diagonal().cwiseInverse().cast<float>();
  places_ = solver.places();
}

void Factor::describe(kernels::ElasticProblem& problem) const {
  for (Eigen::Index column = 0; column < lower_.cols(); ++column) {
    for (Eigen::SparseMatrix<float>::InnerIterator entry(lower_, column); entry; ++entry)
      problem.lower.add({entry.index(), entry.value()});
    problem.lower.end_row();
  }
  problem.inverse_diagonal.assign(inverse_diagonal_.begin(), inverse_diagonal_.end());
  problem.places.assign(places_.begin(), places_.end());
}

void Factor::solve(Vectors& vectors) {
  using Entry = Eigen::SparseMatrix<float>::InnerIterator;
  for (Eigen::Index vertex = 0; vertex < vectors.cols(); ++vertex)
    work_.col(places_[vertex]).head<3>() = vectors.col(vertex).cast<float>();
  for (Eigen::Index column = 0; column < work_.cols(); ++column) {
    const Eigen::Vector4f own = work_.col(column);
    for (Entry entry(lower_, column); entry; ++entry) work_.col(entry.row()) -= entry.value() * own;
  }
  for (Eigen::Index column = work_.cols(); column-- > 0;) {
    Eigen::Vector4f own = inverse_diagonal_[column] * work_.col(column);
    for (Entry entry(lower_, column); entry; ++entry) own -= entry.value() * work_.col(entry.row());
    work_.col(column) = own;
  }
  for (Eigen::Index vertex = 0; vertex < vectors.cols(); ++vertex)
    vectors.col(vertex) = work_.col(places_[vertex]).head<3>().cast<double>();
}

}  // namespace vbc::rigid
