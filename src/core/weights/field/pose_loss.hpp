// An ARAP or fitting loss in a form that some fields can train on their device. All is in the unit box.
#pragma once

#include <functional>

#include "host/pose_problem.hpp"
#include "vbc/types.hpp"
#include "weights/field/raw_formula.hpp"

namespace vbc {

struct PoseCells {
  std::vector<Vec3> points;  // at rest
  std::vector<kernels::PoseCell> cells;
  std::vector<int32_t> members;
  Points targets = {};  // of the points, three columns for each pose; ARAP has none
  double rounding = 0;
  std::vector<int32_t> cell_turns = {};  // these two are as in PoseView
  std::vector<float> spoke_factors = {};

  /// Each member's offset from its cell's first.
  [[nodiscard]] std::vector<kernels::Float3> spokes() const {
    std::vector<kernels::Float3> offsets;
    for (const kernels::PoseCell& cell : cells) {
      for (uint32_t at = cell.first; at < cell.last; ++at)
        offsets.push_back(to_float(points[members[at]] - points[members[cell.first]]));
    }
    return offsets;
  }
  /// The members that each point is.
  [[nodiscard]] kernels::SparseRows memberships() const {
    kernels::SparseRows rows;
    for (const int32_t point : members) {
      rows.add({point, 1});
      rows.end_row();
    }
    return transposed(rows, points.size());
  }

  /// The first member is the cell's own point.
  void add_cell(std::span<const int32_t> own_members, double factor, double ring_factor = 0) {
    const auto first = static_cast<uint32_t>(members.size());
    members.insert(members.end(), own_members.begin(), own_members.end());
    cells.push_back(
        {first, static_cast<uint32_t>(members.size()), static_cast<float>(factor), static_cast<float>(ring_factor)});
  }
};

/// The paper's losses, which draw new cells in each step.
struct PoseLoss {
  double cage_rate = 0, turn_rate = 0;  // the learning rates of fitting's cages, and of ARAP's rotations

  std::function<PoseCells(int step, std::span<const kernels::Ball> interior)> draw = {};
  Points cages = {};  // at the start
  kernels::PoseState state = {};
};

/// `mixes` gives each of the cells' points from nodes, and from cage vertices as ~vertex. `cages` has a row for each of
/// the user's cage vertices, and three columns for each pose.
kernels::PoseProblem make_pose_problem(const FormulaShape& shape, const PoseCells& given, kernels::SparseRows mixes,
                                       size_t node_count, const Points& cages);

/// Completes a problem of fitting for the last pattern of the graph that will train it.
void list_weights_by_column(const kernels::BlockPattern& pattern, kernels::PoseProblem& problem);

}  // namespace vbc
