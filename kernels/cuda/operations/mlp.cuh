// The fused MLP: a block carries its tile of points through all layers, with the tile in shared memory. The forward
// pass also leaves each layer's activations in global memory, since a wide network's would not all fit on chip.
#pragma once

#include "cuda/operations/matrix.cuh"

namespace vbc::kernels::VBC_CUDA_NAMESPACE {

/// A block's shared memory: scratch, then two tiles of [rows][stride] that layers read and write in turn.
template <class Math>
class SharedTiles {
 public:
  using Scalar = typename Math::Scalar;

  static size_t bytes(int rows, int widest) {
    return Math::kScratchBytes + size_t{2} * rows * (widest + Math::kRowPadding) * sizeof(Scalar);
  }

  __device__ SharedTiles(const NetworkBatch& batch, int tile_rows)
      : rows(tile_rows),
        stride(batch.stride + Math::kRowPadding),
        first_point(size_t{blockIdx.x} * tile_rows),
        used_rows(lesser(tile_rows, batch.count - static_cast<int>(first_point))) {}

  [[nodiscard]] __device__ float* scratch() const { return reinterpret_cast<float*>(shared_memory()); }
  [[nodiscard]] __device__ Scalar* tile(int layer) const {
    return reinterpret_cast<Scalar*>(shared_memory() + Math::kScratchBytes) + layer % 2 * rows * stride;
  }

  /// Rows past the batch's end become zero.
  __device__ void load(int layer, const float* source, int source_stride, int columns, float scale = 1) const {
    for (auto element = static_cast<int>(threadIdx.x); element < rows * columns; element += kMlpThreads) {
      const int row = element / columns, column = element % columns;
      tile(layer)[row * stride + column] =
          Math::from_float(row < used_rows ? scale * source[row * source_stride + column] : 0);
    }
  }

  const int rows, stride;
  const size_t first_point;
  const int used_rows;
};

// The kernels ask for only one block a multiprocessor, or ptxas would spill registers to fit more.

/// `weights` is the parameters in the product's precision, from offset `weights_start` on. Biases stay single.
template <class Math>
struct MlpView {
  const NetworkLayout* layout;
  const float* parameters;
  const typename Math::Scalar* weights;
  uint32_t weights_start;
  int32_t tile_rows;

  [[nodiscard]] __device__ const typename Math::Scalar* matrix(const Layer& layer) const {
    return weights + (layer.matrix - weights_start);
  }
};

template <class Math>
static __global__ void __launch_bounds__(kMlpThreads, 1) mlp_kernel(MlpView<Math> mlp, NetworkBatch batch) {
  using Plain = Operand<typename Math::Scalar, false>;
  VBC_ASSERT(blockDim.x == kMlpThreads && batch.count <= kSliceSize && mlp.tile_rows % kFragmentSize == 0);
  const NetworkLayout& layout = *mlp.layout;
  const int width = layout.width;
  const float slope = layout.leaky_slope;
  const SharedTiles<Math> shared(batch, mlp.tile_rows);
  shared.load(0, batch.activation(0, shared.first_point), batch.stride, layout.layers[0].inputs);
  for (int index = 0; index < layout.layer_count; ++index) {
    const Layer layer = layout.layers[index];
    float* saved = batch.activation(index + 1, shared.first_point);
    __syncthreads();  // the layer's input is complete
    Math::multiply(Plain{shared.tile(index), shared.stride}, Plain{mlp.matrix(layer), width}, shared.rows, width,
                   layer.inputs, shared.scratch(), [&](int row, int column, float sum) {
                     const float linear = sum + mlp.parameters[layer.biases + column],
                                 value = greater(linear, slope * linear);
                     shared.tile(index + 1)[row * shared.stride + column] = Math::from_float(value);
                     if (row < shared.used_rows) saved[row * batch.stride + column] = value;
                   });
  }
}

/// A factor that brings the tile's largest gradient to 64: far from half precision's underflow, with room to grow.
template <class Math>
__device__ float gradient_scale(const SharedTiles<Math>& shared, const float* gradient, int stride, int width) {
  if constexpr (Math::kNeedsScaling) {
    float largest = 1e-30F;
    for (auto element = static_cast<int>(threadIdx.x); element < shared.used_rows * width; element += kMlpThreads) {
      largest = fmaxf(largest, fabsf(gradient[element / width * stride + element % width]));
    }
    largest = warp_max(largest);
    if (lane_index() == 0) shared.scratch()[threadIdx.x / kWarpSize] = largest;
    __syncthreads();
    for (int warp = 0; warp < kMlpThreads / kWarpSize; ++warp) largest = fmaxf(largest, shared.scratch()[warp]);
    return 64 / largest;
  } else {
    return 1;
  }
}

template <class Math>
static __global__ void __launch_bounds__(kMlpThreads, 1)
    mlp_backward_kernel(MlpView<Math> mlp, NetworkBatch batch, float* gradient) {
  using Plain = Operand<typename Math::Scalar, false>;
  using Transposed = Operand<typename Math::Scalar, true>;
  const NetworkLayout& layout = *mlp.layout;
  const int width = layout.width;
  const float slope = layout.leaky_slope;
  const SharedTiles<Math> shared(batch, mlp.tile_rows);
  float* passed = batch.gradient + shared.first_point * batch.stride;
  const float scale = gradient_scale(shared, passed, batch.stride, width), unscale = 1 / scale;
  shared.load(layout.layer_count, passed, batch.stride, width, scale);

  for (int index = layout.layer_count - 1; index >= 0; --index) {
    const Layer layer = layout.layers[index];
    const auto* above = shared.tile(index + 1);
    auto* below = shared.tile(index);  // the layer's input, and then the gradient for it
    const float* saved = batch.activation(index, shared.first_point);
    shared.load(index, saved, batch.stride, layer.inputs);
    __syncthreads();
    for (auto column = static_cast<int>(threadIdx.x); column < width; column += kMlpThreads) {
      float sum = 0;
      for (int row = 0; row < shared.used_rows; ++row) sum += Math::to_float(above[row * shared.stride + column]);
      atomicAdd(&gradient[layer.biases + column], unscale * sum);
    }
    Math::multiply(Transposed{below, shared.stride}, Plain{above, shared.stride}, layer.inputs, width, shared.rows,
                   shared.scratch(), [&](int input, int column, float sum) {
                     atomicAdd(&gradient[layer.matrix + input * width + column], unscale * sum);
                   });
    __syncthreads();  // all have read the input
    Math::multiply(Plain{above, shared.stride}, Transposed{mlp.matrix(layer), width}, shared.rows, layer.inputs, width,
                   shared.scratch(), [&](int row, int input, float sum) {
                     if (row >= shared.used_rows) return;
                     if (index == 0) passed[row * batch.stride + input] = unscale * sum;
                     below[row * shared.stride + input] =
                         Math::from_float(saved[row * batch.stride + input] > 0 ? sum : slope * sum);
                   });
    __syncthreads();
  }
}

/// Chooses the tile for the GPU's shared memory, and launches the kernels.
template <class Math>
class FusedMlp {
 public:
  FusedMlp(MlpView<Math> view, int widest, size_t shared_limit) : view_(view) {
    view_.tile_rows = 64;
    while (view_.tile_rows > kFragmentSize && SharedTiles<Math>::bytes(view_.tile_rows, widest) > shared_limit)
      view_.tile_rows /= 2;
    shared_bytes_ = SharedTiles<Math>::bytes(view_.tile_rows, widest);
    if (shared_bytes_ > shared_limit) {
      throw DeviceError("a network of width " + std::to_string(widest) + " needs " + std::to_string(shared_bytes_) +
                        " bytes of shared memory, and this GPU has " + std::to_string(shared_limit) +
                        "; use a narrower one, or the CPU");
    }
    if (shared_bytes_ <= kDefaultSharedLimit) return;
    // The attribute belongs to the kernel, which other networks share, so it gets the GPU's limit and not our need.
    const auto limit = static_cast<int>(shared_limit);
    check(cudaFuncSetAttribute(mlp_kernel<Math>, cudaFuncAttributeMaxDynamicSharedMemorySize, limit),
          "reserve shared memory");
    check(cudaFuncSetAttribute(mlp_backward_kernel<Math>, cudaFuncAttributeMaxDynamicSharedMemorySize, limit),
          "reserve shared memory");
  }

  void forward(const NetworkBatch& batch, cudaStream_t stream) const {
    launch("run the MLP", mlp_kernel<Math>, grid(batch), stream, view_, batch);
  }
  void backward(const NetworkBatch& batch, float* gradient, cudaStream_t stream) const {
    launch("run the MLP backward", mlp_backward_kernel<Math>, grid(batch), stream, view_, batch, gradient);
  }

 private:
  [[nodiscard]] Grid grid(const NetworkBatch& batch) const {
    return {static_cast<size_t>(batch.count), static_cast<size_t>(view_.tile_rows), kMlpThreads, shared_bytes_};
  }

  MlpView<Math> view_;
  size_t shared_bytes_;
};

}  // namespace vbc::kernels::VBC_CUDA_NAMESPACE
