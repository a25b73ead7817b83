// All that is fixed about an ARAP or fitting loss, in host memory. PoseView explains the arrays.
#pragma once

#include <vector>

#include "common/pose_loss.hpp"
#include "host/rows.hpp"

namespace vbc::kernels {

/// What a loss trains besides the network, when its cells are drawn anew in each step.
struct PoseState {
  std::vector<Float3> cages;  // the posed columns
  std::vector<VectorMoments> cage_moments;
  std::vector<TrainedTurn> turns;
};

struct PoseRates {
  AdamStep cages;
  float turns;
};

struct PoseProblem {
  uint32_t dimension = 0, pose_count = 0, node_count = 0, column_count = 0;
  float rounding = 0;
  SparseRows mixes, mixes_transposed, memberships;
  std::vector<PoseCell> cells;
  std::vector<int32_t> members;
  std::vector<Float3> spokes, targets;  // it has one or the other
  Rows<NodeWeight> column_weights;
  std::vector<int32_t> cell_turns;
  std::vector<float> spoke_factors;
  std::vector<Float3> cages;  // the posed columns

  /// A view with all that does not depend on the nodes' weights. `memory` puts the arrays on its device: copy(vector)
  /// gives a copy of it, and zeros<T>(count) that many zeros.
  template <class Memory>
  [[nodiscard]] PoseView place(Memory& memory) const {
    const auto point_count = static_cast<uint32_t>(mixes.size());
    const size_t poses = pose_count;
    std::vector<Float3> sources(node_count * poses);
    sources.insert(sources.end(), cages.begin(), cages.end());
    PoseView view{};
    view.dimension = dimension;
    view.pose_count = pose_count;
    view.stride = 3 * pose_count;
    view.node_count = node_count;
    view.column_count = column_count;
    view.point_count = point_count;
    view.cell_count = static_cast<uint32_t>(cells.size());
    view.fits = !targets.empty();
    view.rounding = rounding;
    view.mixes = mixes.copy_to(memory);
    view.mixes_transposed = mixes_transposed.copy_to(memory);
    view.memberships = memberships.copy_to(memory);
    view.cells = memory.copy(cells);
    view.members = memory.copy(members);
    view.spokes = memory.copy(spokes);
    view.targets = memory.copy(targets);
    view.column_weights = column_weights.copy_to(memory);
    view.cell_turns = memory.copy(cell_turns);
    view.spoke_factors = memory.copy(spoke_factors);
    view.sources = memory.copy(sources);
    view.points = memory.template zeros<Float3>(point_count * poses);
    view.source_gradients = memory.template zeros<Float3>(sources.size());
    view.point_gradients = memory.template zeros<Float3>(point_count * poses);
    view.member_gradients = memory.template zeros<Float3>(members.size() * poses);
    view.rotations = memory.template zeros<Rotation>(view.fits ? 0 : cells.size() * poses);
    return view;
  }
};

}  // namespace vbc::kernels
