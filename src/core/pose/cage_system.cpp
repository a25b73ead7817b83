#include "pose/cage_system.hpp"

#include <algorithm>
#include <span>

#include "host/containers.hpp"
#include "host/parallel.hpp"

namespace vbc {

CageSystem::CageSystem(const CageData& cage, const Weights& weights, int threads) : threads_(threads) {
  const int count = cage.domain.vertex_count();
  std::vector<int> vertex_of(weights.cols());
  for (int vertex = 0; vertex < count; ++vertex) vertex_of[cage.columns[vertex]] = vertex;
  std::vector<Vec3> positions(weights.rows(), Vec3::Zero());
  for (Eigen::Index row = 0; row < weights.rows(); ++row) {
    for (Weights::InnerIterator entry(weights, row); entry; ++entry)
      positions[row] += entry.value() * cage.domain.vertices()[vertex_of[entry.col()]];
  }
  const std::vector<uint32_t> order = morton_order(positions);

  constexpr size_t kPanelSize = 128;
  panels_.resize((order.size() + kPanelSize - 1) / kPanelSize);
  parallel_runs(order.size(), kPanelSize, threads, [&](size_t first, size_t last) {
    Panel& panel = panels_[first / kPanelSize];
    panel.points.assign(order.data() + first, order.data() + last);
    kernels::IndexSet seen(count);
    for (const int point : panel.points) {
      for (Weights::InnerIterator entry(weights, point); entry; ++entry) seen.insert(vertex_of[entry.col()]);
    }
    std::vector<int> columns(count);
    panel.vertices.assign(columns.begin(), columns.begin() + seen.drain(columns.data()));
    for (int column = 0; column < std::ssize(panel.vertices); ++column) columns[panel.vertices[column]] = column;
    panel.weights.setZero(std::ssize(panel.points), std::ssize(panel.vertices));
    for (int row = 0; row < std::ssize(panel.points); ++row) {
      for (Weights::InnerIterator entry(weights, panel.points[row]); entry; ++entry)
        panel.weights(row, columns[vertex_of[entry.col()]]) = entry.value();
    }
  });

  const double strength = 1e-7 / count;
  std::vector<Eigen::Triplet<double>> entries;
  entries.reserve(count);
  for (int vertex = 0; vertex < count; ++vertex) entries.emplace_back(vertex, vertex, 1e-4 * strength);
  for (const Facet& facet : cage.domain.facets()) {
    for (int k = 0; k < 3; ++k) {
      const auto [low, high] = std::minmax(facet[k], facet[(k + 1) % 3]);
      if (low != high)
        entries.insert(entries.end(), {{low, low, strength}, {high, high, strength}, {high, low, -strength}});
    }
  }
  // The pull gets a zero wherever a panel will add to it, so that every solve has the same pattern.
  std::vector<std::vector<std::span<const int>>> rows_below(count);
  for (const Panel& panel : panels_) {
    for (size_t column = 0; column < panel.vertices.size(); ++column)
      rows_below[panel.vertices[column]].push_back(std::span(panel.vertices).subspan(column));
  }
  kernels::IndexSet seen(count);
  std::vector<int> rows(count);
  for (int column = 0; column < count; ++column) {
    check_cancelled();
    for (const std::span<const int> below : rows_below[column]) {
      for (const int row : below) seen.insert(row);
    }
    for (const int row : std::span(rows.data(), seen.drain(rows.data()))) entries.emplace_back(row, column, 0);
  }
  pull_.resize(count, count);
  pull_.setFromTriplets(entries.begin(), entries.end());
}

void CageSystem::add_product(const Panel& panel, const Product& product, Eigen::SparseMatrix<double>& normal) {
  for (Eigen::Index column = 0; column < product.normal.cols(); ++column) {
    Eigen::SparseMatrix<double>::InnerIterator entry(normal, panel.vertices[column]);
    for (Eigen::Index row = column; row < product.normal.rows(); ++row) {
      while (entry.row() < panel.vertices[row]) ++entry;
      entry.valueRef() += product.normal(row, column);
    }
  }
}

Eigen::MatrixX3d CageSystem::solve(const Eigen::VectorXd& importance, const Eigen::MatrixX3d& misses) {
  // The panels' products can be far larger than their sum, so only this many of their numbers are held at once.
  constexpr size_t kMostHeld = 1 << 22;
  Eigen::SparseMatrix<double> normal = pull_;
  Eigen::MatrixX3d right = Eigen::MatrixX3d::Zero(normal.rows(), 3);
  for (std::span<const Panel> left = panels_; !left.empty();) {
    size_t count = 0;
    for (size_t held = 0; count < left.size() && held < kMostHeld; ++count)
      held += left[count].vertices.size() * left[count].vertices.size();
    std::vector<Product> products(count);
    parallel_for(count, threads_, [&](size_t index) {
      const Panel& panel = left[index];
      const Eigen::VectorXd roots = importance(panel.points).cwiseSqrt();
      const Eigen::MatrixXd scaled = roots.asDiagonal() * panel.weights.cast<double>();
      const Eigen::MatrixX3d goals = roots.asDiagonal() * misses(panel.points, Eigen::indexing::all);
      products[index].normal.setZero(scaled.cols(), scaled.cols());
      products[index].normal.selfadjointView<Eigen::Lower>().rankUpdate(scaled.transpose());
      products[index].right = scaled.transpose().lazyProduct(goals);
    });
    for (size_t index = 0; index < count; ++index) {
      right(left[index].vertices, Eigen::indexing::all) += products[index].right;
      add_product(left[index], products[index], normal);
    }
    left = left.subspan(count);
  }
  solver_.factorise(normal);
  return solver_.solve(right);
}

Eigen::VectorXd CageSystem::errors(const Eigen::MatrixX3d& shift, const Eigen::MatrixX3d& misses) const {
  Eigen::VectorXd result(misses.rows());
  parallel_for(panels_.size(), threads_, [&](size_t index) {
    const Panel& panel = panels_[index];
    Eigen::MatrixX3d left = misses(panel.points, Eigen::indexing::all);
    for (Eigen::Index column = 0; column < panel.weights.cols(); ++column)
      left.noalias() -= panel.weights.col(column).cast<double>() * shift.row(panel.vertices[column]);
    result(panel.points) = left.rowwise().norm();
  });
  return result;
}

}  // namespace vbc
