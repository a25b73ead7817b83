// All that is fixed about an ARAP or fitting loss, in host memory. PoseView explains the arrays.
#pragma once

#include <vector>

#include "common/pose_loss.hpp"

namespace vbc::kernels {

struct SparseMatrix {
  std::vector<uint32_t> starts{0};
  std::vector<int32_t> columns;
  std::vector<float> values;
};

struct PoseProblem {
  uint32_t dimension = 0, pose_count = 0, node_count = 0, column_count = 0;
  float rounding = 0;
  SparseMatrix mixes, mixes_transposed, memberships;
  std::vector<PoseCell> cells;
  std::vector<int32_t> members;
  std::vector<Float3> spokes, targets;  // it has one or the other
  std::vector<uint32_t> column_starts;
  std::vector<NodeWeight> column_weights;
  std::vector<Float3> cages;  // the posed columns

  /// A view with all that does not depend on the nodes' weights. `memory` puts the arrays on its device: copy(vector)
  /// gives a copy of it, and zeros<T>(count) that many zeros.
  template <class Memory>
  [[nodiscard]] PoseView place(Memory& memory) const {
    const auto copy_matrix = [&](const SparseMatrix& matrix) {
      return MatrixView{memory.copy(matrix.starts), memory.copy(matrix.columns), memory.copy(matrix.values)};
    };
    const auto point_count = static_cast<uint32_t>(mixes.starts.size() - 1);
    const size_t poses = pose_count;
    std::vector<Float3> sources(node_count * poses);
    sources.insert(sources.end(), cages.begin(), cages.end());
    PoseView view{};
    view.dimension = dimension;
    view.pose_count = pose_count;
    view.node_count = node_count;
    view.column_count = column_count;
    view.point_count = point_count;
    view.cell_count = static_cast<uint32_t>(cells.size());
    view.fits = !targets.empty();
    view.rounding = rounding;
    view.mixes = copy_matrix(mixes);
    view.mixes_transposed = copy_matrix(mixes_transposed);
    view.memberships = copy_matrix(memberships);
    view.cells = memory.copy(cells);
    view.members = memory.copy(members);
    view.spokes = memory.copy(spokes);
    view.targets = memory.copy(targets);
    view.column_starts = memory.copy(column_starts);
    view.column_weights = memory.copy(column_weights);
    view.sources = memory.copy(sources);
    view.points = memory.template zeros<Float3>(point_count * poses);
    view.source_gradients = memory.template zeros<Float3>(sources.size());
    view.point_gradients = memory.template zeros<Float3>(point_count * poses);
    view.member_gradients = memory.template zeros<Float3>(members.size() * poses);
    view.rotations = memory.template zeros<Rotation>(view.fits ? 0 : cells.size() * poses);
    view.moments = memory.template zeros<VectorMoments>(cages.size());
    return view;
  }
};

}  // namespace vbc::kernels
