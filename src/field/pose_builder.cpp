#include "field/pose_builder.hpp"

#include <numeric>

namespace vbc {
namespace {

using kernels::kBlockSize;
using kernels::SparseMatrix;

SparseMatrix transposed(const SparseMatrix& matrix, size_t column_count) {
  SparseMatrix result{std::vector<uint32_t>(column_count + 1), std::vector<int32_t>(matrix.columns.size()),
                      std::vector<float>(matrix.columns.size())};
  for (const int32_t column : matrix.columns) ++result.starts[column + 1];
  std::partial_sum(result.starts.begin(), result.starts.end(), result.starts.begin());
  std::vector<uint32_t> ends = result.starts;
  for (size_t row = 0; row + 1 < matrix.starts.size(); ++row) {
    for (size_t at = matrix.starts[row]; at < matrix.starts[row + 1]; ++at) {
      const uint32_t slot = ends[matrix.columns[at]]++;
      result.columns[slot] = static_cast<int32_t>(row);
      result.values[slot] = matrix.values[at];
    }
  }
  return result;
}

void list_weights_by_column(const kernels::BlockPattern& pattern, kernels::PoseProblem& problem) {
  std::vector<std::vector<kernels::NodeWeight>> by_block(problem.column_count / kBlockSize);
  for (uint32_t node = 0; node < pattern.size(); ++node) {
    for (uint32_t at = pattern.starts[node]; at < pattern.starts[node + 1]; ++at)
      by_block[pattern.blocks[at]].push_back({node, kBlockSize * at});
  }
  problem.column_starts = {0};
  for (uint32_t column = 0; column < problem.column_count; ++column) {
    for (const auto [node, offset] : by_block[column / kBlockSize])
      problem.column_weights.push_back({node, offset + column % kBlockSize});
    problem.column_starts.push_back(static_cast<uint32_t>(problem.column_weights.size()));
  }
}

}  // namespace

kernels::PoseProblem make_pose_problem(const ModelData& model, const PoseCells& given, const Points& cages,
                                       int threads) {
  const Columns& columns = model.columns();
  kernels::PoseProblem problem;
  problem.dimension = model.domain().dimension();
  problem.pose_count = static_cast<uint32_t>(cages.cols() / 3);
  problem.node_count = static_cast<uint32_t>(model.parts.nodes->nodes.size());
  problem.column_count = kBlockSize * columns.block_count();
  problem.rounding = static_cast<float>(given.rounding);
  problem.cells = given.cells;
  problem.members = given.members;

  kernels::SparseRows mixes =
      ungroup(model.interpolator().interpolate(given.points, {.threads = threads}).mixes, threads);
  for (int32_t& source : mixes.vertices) {
    if (source < 0) source = static_cast<int32_t>(problem.node_count) + columns.of_vertex[~source];
  }
  problem.mixes = {{mixes.starts.begin(), mixes.starts.end()}, std::move(mixes.vertices), std::move(mixes.values)};
  problem.mixes_transposed = transposed(problem.mixes, problem.node_count + problem.column_count);
  SparseMatrix members{std::vector<uint32_t>(given.members.size() + 1), given.members,
                       std::vector<float>(given.members.size(), 1)};
  std::iota(members.starts.begin(), members.starts.end(), 0);
  problem.memberships = transposed(members, given.points.size());

  // No loss depends on where a pose is, and single precision is finest around the origin.
  const Eigen::RowVectorXd middle = cages.colwise().mean();
  const auto add_centred = [&](const Points& stacked, Eigen::Index row, std::vector<kernels::Float3>& vectors) {
    for (Eigen::Index first = 0; first < stacked.cols(); first += 3)
      vectors.push_back(to_float(Vec3::Map(&stacked(row, first)) - Vec3::Map(&middle[first])));
  };
  for (const int32_t vertex : columns.vertices)
    add_centred(cages, model.parts.cage.data().columns[vertex], problem.cages);
  problem.cages.resize(size_t{problem.column_count} * problem.pose_count);
  for (Eigen::Index row = 0; row < given.targets.rows(); ++row) add_centred(given.targets, row, problem.targets);

  if (!problem.targets.empty()) {
    list_weights_by_column(model.graph(threads)->patterns.back(), problem);
    return problem;
  }
  for (const kernels::PoseCell& cell : given.cells) {
    for (uint32_t at = cell.first; at < cell.last; ++at)
      problem.spokes.push_back(to_float(given.points[given.members[at]] - given.points[given.members[cell.first]]));
  }
  return problem;
}

}  // namespace vbc
