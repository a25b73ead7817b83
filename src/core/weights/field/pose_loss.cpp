#include "weights/field/pose_loss.hpp"

namespace vbc {

using kernels::kBlockSize;
using kernels::SparseRows;

void list_weights_by_column(const kernels::BlockPattern& pattern, kernels::PoseProblem& problem) {
  problem.column_weights = {};
  if (problem.targets.empty()) return;
  std::vector<std::vector<kernels::NodeWeight>> by_block(problem.column_count / kBlockSize);
  for (uint32_t node = 0; node < pattern.size(); ++node) {
    for (uint32_t at = pattern.starts[node]; at < pattern.starts[node + 1]; ++at)
      by_block[pattern.entries[at]].push_back({node, kBlockSize * at});
  }
  for (uint32_t column = 0; column < problem.column_count; ++column) {
    for (const auto [node, offset] : by_block[column / kBlockSize])
      problem.column_weights.add({node, offset + column % kBlockSize});
    problem.column_weights.end_row();
  }
}

kernels::PoseProblem make_pose_problem(const FormulaShape& shape, const PoseCells& given, SparseRows mixes,
                                       size_t node_count, const Points& cages) {
  const Columns& columns = shape.columns;
  kernels::PoseProblem problem;
  problem.dimension = shape.cage.dimension();
  problem.pose_count = static_cast<uint32_t>(cages.cols() / 3);
  problem.node_count = static_cast<uint32_t>(node_count);
  problem.column_count = kBlockSize * columns.block_count();
  problem.rounding = static_cast<float>(given.rounding);
  problem.cells = given.cells;
  problem.members = given.members;
  problem.cell_turns = given.cell_turns;
  problem.spoke_factors = given.spoke_factors;

  problem.mixes = std::move(mixes);
  for (kernels::Term& term : problem.mixes.entries) {
    if (term.column < 0) term.column = static_cast<int32_t>(problem.node_count) + columns.of_vertex[~term.column];
  }
  problem.mixes_transposed = transposed(problem.mixes, problem.node_count + problem.column_count);
  problem.memberships = given.memberships();

  // No loss depends on where a pose is, and single precision is finest around the origin.
  const Eigen::RowVectorXd middle = cages.colwise().mean();
  const auto add_centred = [&](const Points& stacked, Eigen::Index row, std::vector<kernels::Float3>& vectors) {
    for (Eigen::Index first = 0; first < stacked.cols(); first += 3)
      vectors.push_back(to_float(Vec3::Map(&stacked(row, first)) - Vec3::Map(&middle[first])));
  };
  for (const int32_t vertex : columns.vertices) add_centred(cages, shape.cage.data().columns[vertex], problem.cages);
  problem.cages.resize(size_t{problem.column_count} * problem.pose_count);
  for (Eigen::Index row = 0; row < given.targets.rows(); ++row) add_centred(given.targets, row, problem.targets);

  if (problem.targets.empty()) problem.spokes = given.spokes();
  return problem;
}

}  // namespace vbc
