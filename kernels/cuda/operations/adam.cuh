// Adam on the MLP, and on just those grid entries and rows of the head that a batch touched.
#pragma once

#include "cuda/operations/batch.cuh"

namespace vbc::kernels::VBC_CUDA_NAMESPACE {

/// An argument is copied at the launch, so the host may go on to the next step at once.
static __global__ void set_constants_kernel(StepConstants values, StepConstants* constants) {
  if (thread_index() == 0) *constants = values;
}

__device__ __forceinline__ bool was_touched(const NetworkLayout& layout, const uint8_t* touched, uint32_t index) {
  if (index < layout.layers[0].matrix)
    return index / layout.features < layout.entry_count && touched[index / layout.features] != 0;
  if (index < layout.head_matrix) return true;
  const uint32_t row =
      index < layout.head_biases ? (index - layout.head_matrix) / layout.width : index - layout.head_biases;
  return row < static_cast<uint32_t>(layout.outputs) && touched[layout.entry_count + row] != 0;
}

/// A thread takes a parameter.
static __global__ void adam_kernel(const NetworkLayout* layout, const StepConstants* constants, Gradient gradient,
                                   float* parameters, float* mean, float* variance) {
  const auto index = static_cast<uint32_t>(thread_index());
  if (index >= layout->parameter_count || !was_touched(*layout, gradient.touched, index)) return;
  constants->adam.apply(gradient.values[index], parameters[index], mean[index], variance[index]);
  gradient.values[index] = 0;
}

static __global__ void to_half_kernel(const float* values, size_t count, __half* halves) {
  if (thread_index() < count) halves[thread_index()] = __float2half(values[thread_index()]);
}

}  // namespace vbc::kernels::VBC_CUDA_NAMESPACE
