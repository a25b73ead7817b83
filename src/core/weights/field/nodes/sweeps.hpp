#pragma once

#include "weights/field/nodes/interpolator.hpp"

namespace vbc {

/// What the sweeps' rows are made from.
struct SweepPlan {
  SweepPlan(const RawFormula& formula, std::span<const kernels::Float3> nodes, int threads);

  int count;
  float rate = 0;
  kernels::Rows<kernels::SweepSpoke> spokes;
  std::vector<Vec3> rims;  // their far ends
};

/// Adds the settings' sweeps to a graph of the interpolator's nodes.
void add_sweeps(const Interpolator& interpolator, const RawFormula& formula, int threads, kernels::NodeGraph& graph);

}  // namespace vbc
