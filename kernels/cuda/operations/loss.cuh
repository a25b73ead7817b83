// Where a batch's points and the gradient for their weights come from.
#pragma once

#include "cuda/operations/batch.cuh"

namespace vbc::kernels::VBC_CUDA_NAMESPACE {

/// A thread takes a sample, from the step's sample `first` on.
static __global__ void sample_kernel(EnergySpec spec, const Ball* pool, uint32_t pool_size,
                                     const StepConstants* constants, int first, Batch batch) {
  const size_t index = thread_index(), size = size_t{2} * spec.pairs;
  if (index * size >= static_cast<size_t>(batch.count)) return;
  const DifferenceSample sample = draw_sample(spec, pool, pool_size, constants->step, first + index);
  batch.samples[index] = sample;
  for (int point = 0; point < 2 * spec.pairs; ++point) batch.points[index * size + point] = sample.point(point);
}

/// A warp takes a point, and a lane one of its weights, which it looks up at the sample's other points.
static __global__ void difference_loss_kernel(GeometryView geometry, EnergySpec spec, Batch batch) {
  const size_t point = warp_index(), size = size_t{2} * spec.pairs, first = point / size * size;
  if (point >= static_cast<size_t>(batch.count)) return;
  const PaddedRows& rows = batch.weights;
  float loss = 0;
  for (int slot = lane_index(); slot < rows.counts[point]; slot += kWarpSize) {
    const int32_t vertex = rows.vertices[point * rows.capacity + slot];
    float squares = 0, own_difference = 0;
    bool is_first = true;  // of the sample's points to have this vertex, and so the one to count its loss
    const auto weight_at = [&](size_t other) {
      const int found = find_sorted(rows.vertices + other * rows.capacity, rows.counts[other], vertex);
      is_first = is_first && (found < 0 || other >= point);
      return found < 0 ? 0 : rows.values[other * rows.capacity + found];
    };
    for (size_t behind = first; behind < first + size; behind += 2) {
      const float difference = weight_at(behind + 1) - weight_at(behind);
      if (rows.counts[behind] == 0 || rows.counts[behind + 1] == 0) continue;  // one end lies in no simplex
      squares += difference * difference;
      if (behind / 2 == point / 2) own_difference = point == behind ? -difference : difference;
    }
    const VertexLoss part = vertex_loss(spec, batch.samples[point / size], geometry.vertices[vertex], squares);
    batch.weight_gradients[point * rows.capacity + slot] = part.gain * own_difference;
    if (is_first) loss += part.value;
  }
  loss = warp_sum(loss);
  if (lane_index() == 0) batch.losses[point] += loss;
}

}  // namespace vbc::kernels::VBC_CUDA_NAMESPACE
