// Builds the kernels' form of an ARAP or fitting loss, for a model that has nodes. All is in the unit box.
#pragma once

#include "field/model_data.hpp"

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

/// `cages` has a row for each of the user's cage vertices, and three columns for each pose.
kernels::PoseProblem make_pose_problem(const ModelData& model, const PoseCells& given, const Points& cages,
                                       int threads);

}  // namespace vbc
