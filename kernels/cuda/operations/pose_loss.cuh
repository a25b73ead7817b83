// The stages of an ARAP or fitting loss. A thread takes an item.
#pragma once

#include "cuda/operations/batch.cuh"

namespace vbc::kernels::VBC_CUDA_NAMESPACE {

static __global__ void pose_stage_kernel(PoseView view, PoseStage stage, uint32_t count, const StepConstants* constants,
                                         float* losses) {
  if (thread_index() >= count) return;
  const float loss = run_pose_stage(view, stage, static_cast<uint32_t>(thread_index()), constants->cage_adam);
  if (stage == PoseStage::measure_cells) atomicAdd(&losses[thread_index() % kSliceSize], loss);
}

inline void launch_pose_loss(const PoseView& view, const StepConstants* constants, float* losses, cudaStream_t stream) {
  for (int index = 0; index < kPoseStageCount; ++index) {
    const auto stage = static_cast<PoseStage>(index);
    const uint32_t count = item_count(view, stage);
    launch("measure the poses", pose_stage_kernel, Grid::of_threads(count), stream, view, stage, count, constants,
           losses);
  }
}

}  // namespace vbc::kernels::VBC_CUDA_NAMESPACE
