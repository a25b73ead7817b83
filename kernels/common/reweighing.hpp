// Reweighing: a network changes valid weights α into others, β_i ∝ α_i · exp(f_i + η · d_i). f is its output for cage
// vertex i, and d_i is the way from the point to that vertex. The tilt η makes Σ β_i d_i zero, so β is valid whatever f
// is. These are its arrays; reweighing-inl.hpp has the stages.
#pragma once

#include "common/lanes.hpp"
#include "common/pose_loss.hpp"

namespace vbc::kernels {

/// f stays within ± this, which bounds how steep β can be, and how far the tilt has to go. Stored models depend on it.
constexpr float kLargestLogit = 5;

/// Below this, α fades by its cube. Else the tilt could raise α's rounding error to a weight that shows, and jumps. The
/// gradients neglect the fade. Stored models depend on this too.
constexpr float kFaintWeight = 2e-6F;

/// Where a cage vertex has its weights for one group.
struct GroupEntry {
  uint32_t group, entry;
};

/// Points go in groups, and a group has an entry for each of its cage vertices.
struct ReweighView {
  uint32_t group_count;
  float tolerance;  // the tilt is found when Newton's method would lower its objective by less than this
  const Float3* vertices;
  const Float3* points;
  RowsView<int32_t> rows;
  const PerPoint* given;       // α
  PerPoint* logits;            // the network's outputs; the tilt leaves f
  PerPoint* weights;           // β
  PerPoint* gradients;         // for β; the backward pass leaves those for the network's outputs
  PerPoint3 *centres, *tilts;  // of each group: what α reproduces, as an offset from the points, and η

  // For a loss on the points' positions in some poses. These have `block_count` blocks of numbers for each cage vertex
  // or point: the coordinates of the poses, or their principal motions.
  uint32_t block_count, vertex_count;
  PerPoint *cages, *positions, *position_gradients;
  float* losses;  // of each point, or of each of ARAP's cells
  // The positions' gradients are `gathering` times `pulls`. In fitting those are the misses, and in ARAP its members'
  // gradients.
  RowsView<Term> gathering;
  const PerPoint* pulls;
  CellsView cells;

  // Only in fitting.
  const PerPoint* targets;  // which `positions` then have less
  RowsView<GroupEntry> by_vertex;
  PerPoint *cage_mean, *cage_variance;
  AdamStep cage_step;
};

/// In the order in which a step runs them. The items of one stage are independent of each other.
enum class ReweighStage { tilt, place, measure_rigidity, gather, reach_weights, tilt_backward, move_cages };

/// An item has kGroupSize lanes.
constexpr size_t item_count(const ReweighView& view, ReweighStage stage) {
  if (stage == ReweighStage::measure_rigidity) return (view.cells.cell_count + kGroupSize - 1) / kGroupSize;
  if (stage == ReweighStage::move_cages) return size_t{view.vertex_count} * view.block_count;
  return size_t{view.group_count} * (stage == ReweighStage::gather ? kGroupSize : 1);
}

}  // namespace vbc::kernels
