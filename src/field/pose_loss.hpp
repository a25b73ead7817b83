// An ARAP or fitting loss at fixed points, which some fields can train wholly on their device. All is in the unit box.
#pragma once

#include "geometry/geometry.hpp"
#include "host/pose_problem.hpp"
#include "vbc/types.hpp"

namespace vbc {

struct PoseCells {
  std::vector<Vec3> points;  // at rest
  std::vector<kernels::PoseCell> cells;
  std::vector<int32_t> members;
  Points targets = {};  // of the points, three columns for each pose; ARAP has none
  double rounding = 0;

  /// The first member is the cell's own point.
  void add_cell(std::span<const int32_t> own_members, double factor, double ring_factor = 0) {
    const auto first = static_cast<uint32_t>(members.size());
    members.insert(members.end(), own_members.begin(), own_members.end());
    cells.push_back(
        {first, static_cast<uint32_t>(members.size()), static_cast<float>(factor), static_cast<float>(ring_factor)});
  }
};

struct PoseLoss {
  kernels::PoseProblem problem;
  double cage_rate = 0;  // in fitting, the learning rate at which the problem's cages move
};

}  // namespace vbc
