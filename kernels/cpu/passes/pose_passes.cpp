#include "cpu/passes/pose_passes.hpp"

#include <numeric>

#include "host/denormals.hpp"
#include "host/parallel.hpp"

namespace vbc::kernels::cpu {
namespace {

constexpr size_t kRun = 128;

/// The stage is a constant, so that each loop holds only its own code.
template <PoseStage kStage>
void run_stage(const PoseView& view, const AdamStep& cage_step, int threads, double* losses = nullptr) {
  parallel_runs(item_count(view, kStage), kStage == PoseStage::move_cage ? 8 : kRun, threads,
                [&](size_t first, size_t last) {
                  const FlushDenormals flush;
                  const PoseView own = view;  // no store can alias a copy
                  double loss = 0;
                  for (size_t item = first; item < last; ++item)
                    loss += run_pose_stage(own, kStage, static_cast<uint32_t>(item), cage_step);
                  if (losses != nullptr) losses[first / kRun] = loss;
                });
}

}  // namespace

PosePasses::PosePasses(const PoseProblem& problem, const BlockPattern& pattern)
    : view_(problem.place(memory_)), losses_(problem.cells.size() / kRun + 1) {
  view_.pattern = pattern.view();
}

double PosePasses::run(const Block* weights, Block* gradient, PoseState& state, const PoseRates& rates, int threads) {
  Float3* cages = view_.sources + size_t{view_.node_count} * view_.pose_count;
  std::ranges::copy(state.cages, cages);
  view_.moments = state.cage_moments.data();
  view_.turns = state.turns.empty() ? nullptr : state.turns.data();
  view_.turn_rate = rates.turns;
  const AdamStep& cage_step = rates.cages;
  view_.weights = reinterpret_cast<const float*>(weights);
  view_.weight_gradients = reinterpret_cast<float*>(gradient);
  run_stage<PoseStage::pose_nodes>(view_, cage_step, threads);
  run_stage<PoseStage::place_points>(view_, cage_step, threads);
  run_stage<PoseStage::measure_cells>(view_, cage_step, threads, losses_.data());
  run_stage<PoseStage::gather_points>(view_, cage_step, threads);
  run_stage<PoseStage::gather_sources>(view_, cage_step, threads);
  run_stage<PoseStage::reach_weights>(view_, cage_step, threads);
  run_stage<PoseStage::move_cage>(view_, cage_step, threads);
  std::copy_n(cages, state.cages.size(), state.cages.begin());
  return std::accumulate(losses_.begin(), losses_.end(), 0.0);
}

}  // namespace vbc::kernels::cpu
