// What the kernels of a step pass to each other, in device memory.
#pragma once

#include "cuda/runtime/memory.cuh"

namespace vbc::kernels::VBC_CUDA_NAMESPACE {

/// Larger batches go through in slices of this many points. A multiple of every sample's size.
constexpr int kSliceSize = 12288;

/// Rows of a fixed capacity, so that no kernel has to wait for another's sizes.
struct PaddedRows {
  int32_t capacity;
  int32_t* counts;    // [row]
  int32_t* vertices;  // [row][capacity], ascending
  float* values;      // [row][capacity]
};

/// Where each of a simplex's corners stands in its point's list of vertices.
struct alignas(8) Slots {
  uint16_t at[4];
};

struct NetworkBatch {
  int32_t count;
  Float3* points;      // or, without an encoding, the inputs' numbers
  int32_t stride;      // the widest layer
  float* activations;  // [layer][kSliceSize][stride]; layer 0 is the encoding
  float* gradient;     // [point][stride]: for the last layer before the MLP's backward pass, for the encoding after it

  [[nodiscard]] __device__ float* activation(int layer, size_t point) const {
    return activations + (static_cast<size_t>(layer) * kSliceSize + point) * stride;
  }
};

struct Batch : NetworkBatch {
  DifferenceSample* samples;

  int32_t* hit_counts;     // [point]
  int32_t* hit_simplices;  // [point][kMaxHits], and so are the next four
  Float4* hit_lambdas;
  Slots* hit_slots;
  float* hit_weights;  // the mask after the lookup, w_j after the blend
  float* hit_slopes;   // d log(activation) / d logit

  PaddedRows weights;
  float* weight_gradients;  // like weights.values
  float* losses;            // [point], summed over steps
};

/// The pending gradient, laid out as the parameters are, and which grid entries and rows of the head it touches.
struct Gradient {
  float* values;
  uint8_t* touched;  // the entries, then the rows
};

/// What changes from step to step. Kernels read it from memory, so that one recorded graph serves every step.
struct StepConstants {
  uint32_t step;
  AdamStep adam;
  AdamStep cage_adam;  // in fitting
};

__device__ __forceinline__ int32_t column_of(int32_t column) { return column; }
__device__ __forceinline__ int32_t column_of(Term term) { return term.column; }

/// The index of `wanted` in a list of ascending columns, or -1.
template <class Entry>
__device__ __forceinline__ int find_sorted(const Entry* list, int count, int32_t wanted) {
  int low = 0;
  for (int high = count; low < high;) {
    const int middle = (low + high) / 2;
    if (column_of(list[middle]) < wanted) {
      low = middle + 1;
    } else {
      high = middle;
    }
  }
  return low < count && column_of(list[low]) == wanted ? low : -1;
}

}  // namespace vbc::kernels::VBC_CUDA_NAMESPACE
