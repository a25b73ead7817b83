// A block's matrix products, in single precision or on tensor cores. Sizes are multiples of 16.
#pragma once

#include "cuda/operations/batch.cuh"

namespace vbc::kernels::VBC_CUDA_NAMESPACE {

constexpr int kMlpThreads = 256;
constexpr int kFragmentSize = 16;

/// Element (i, j) is at data[i·stride + j], or at data[j·stride + i] if transposed.
template <class Scalar, bool kTransposed>
struct Operand {
  const Scalar* data;
  int stride;

  [[nodiscard]] __device__ const Scalar* at(int row, int column) const {
    return data + (kTransposed ? column * stride + row : row * stride + column);
  }
};

struct SinglePrecision {
  using Scalar = float;
  static constexpr int kRowPadding = 1;  // an odd stride spreads a column over the banks
  static constexpr size_t kScratchBytes = 0;
  static constexpr bool kNeedsScaling = false;

  __device__ static Scalar from_float(float value) { return value; }
  __device__ static float to_float(Scalar value) { return value; }

  /// Calls finish(row, column, value) for each element of A·B. A thread holds 4 × 4 of them; its columns are spread
  /// out, so that a warp's reads of B and its writes are contiguous.
  template <bool kTransposeA, bool kTransposeB, class Finish>
  __device__ static void multiply(Operand<Scalar, kTransposeA> a, Operand<Scalar, kTransposeB> b, int rows, int columns,
                                  int depth, float* /*scratch*/, const Finish& finish) {
    const int spread = columns / 4;
    for (auto tile = static_cast<int>(threadIdx.x); tile < rows / 4 * spread; tile += kMlpThreads) {
      const int row = tile / spread * 4, column = tile % spread;
      float sums[4][4] = {};
      for (int k = 0; k < depth; ++k) {
        float left[4], right[4];
        for (int i = 0; i < 4; ++i) left[i] = *a.at(row + i, k);
        for (int j = 0; j < 4; ++j) right[j] = *b.at(k, column + j * spread);
        for (int i = 0; i < 4; ++i) {
          for (int j = 0; j < 4; ++j) sums[i][j] += left[i] * right[j];
        }
      }
      VBC_UNROLL
      for (int element = 0; element < 16; ++element)
        finish(row + element / 4, column + element % 4 * spread, sums[element / 4][element % 4]);
    }
  }
};

/// Half-precision operands, single-precision sums.
struct TensorCores {
  using Scalar = __half;
  static constexpr int kRowPadding = 16;  // wmma.load needs each row to start on 32 bytes
  static constexpr size_t kScratchBytes = sizeof(float) * kFragmentSize * kFragmentSize * kMlpThreads / kWarpSize;
  static constexpr bool kNeedsScaling = true;

  /// Saturates, but keeps a NaN, so that divergence still shows.
  __device__ static Scalar from_float(float value) {
    return __float2half(fabsf(value) > 65504 ? copysignf(65504, value) : value);
  }
  __device__ static float to_float(Scalar value) { return __half2float(value); }

  /// A warp takes a 16 × 16 tile. Which lane holds which element is unspecified, so results pass through `scratch`.
  template <bool kTransposeA, bool kTransposeB, class Finish>
  __device__ static void multiply(Operand<Scalar, kTransposeA> a, Operand<Scalar, kTransposeB> b, int rows, int columns,
                                  int depth, float* scratch, const Finish& finish) {
    namespace wmma = nvcuda::wmma;
    constexpr int kSize = kFragmentSize;
    const auto warp = static_cast<int>(threadIdx.x / kWarpSize);
    float* results = scratch + static_cast<ptrdiff_t>(warp) * kSize * kSize;
    for (int tile = warp; tile < rows / kSize * (columns / kSize); tile += kMlpThreads / kWarpSize) {
      const int row = tile / (columns / kSize) * kSize, column = tile % (columns / kSize) * kSize;
      wmma::fragment<wmma::matrix_a, kSize, kSize, kSize, __half,
                     std::conditional_t<kTransposeA, wmma::col_major, wmma::row_major>>
          left;
      wmma::fragment<wmma::matrix_b, kSize, kSize, kSize, __half,
                     std::conditional_t<kTransposeB, wmma::col_major, wmma::row_major>>
          right;
      wmma::fragment<wmma::accumulator, kSize, kSize, kSize, float> sums;
      wmma::fill_fragment(sums, 0.0F);
      for (int k = 0; k < depth; k += kSize) {
        wmma::load_matrix_sync(left, a.at(row, k), a.stride);
        wmma::load_matrix_sync(right, b.at(k, column), b.stride);
        wmma::mma_sync(sums, left, right, sums);
      }
      wmma::store_matrix_sync(results, sums, kSize, wmma::mem_row_major);
      __syncwarp();
      for (int element = lane_index(); element < kSize * kSize; element += kWarpSize)
        finish(row + element / kSize, column + element % kSize, results[element]);
      __syncwarp();
    }
  }
};

}  // namespace vbc::kernels::VBC_CUDA_NAMESPACE
