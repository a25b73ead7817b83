// A field in device memory, and its forward and backward passes over one slice of a batch.
#pragma once

#include <memory>
#include <optional>

#include "cuda/operations/adam.cuh"
#include "cuda/operations/blend.cuh"
#include "cuda/operations/hash_grid.cuh"
#include "cuda/operations/lookup.cuh"
#include "cuda/operations/mlp.cuh"

namespace vbc::kernels::VBC_CUDA_NAMESPACE {

class DeviceField {
 public:
  DeviceField(const Layout& layout, const Geometry& geometry, std::span<const float> parameters, bool tensor_cores,
              cudaStream_t stream)
      : memory_(stream),
        host_layout_(layout),
        layout_(memory_.copy(std::span(&layout, 1))),
        parameters_(memory_.copy(parameters)),
        geometry_{geometry.dimension,
                  static_cast<int32_t>(geometry.vertices.size()),
                  memory_.copy(geometry.vertices),
                  memory_.copy(geometry.corners),
                  memory_.copy(geometry.maps),
                  memory_.copy(geometry.extents),
                  memory_.copy(geometry.log_prior),
                  memory_.copy(geometry.branches),
                  memory_.copy(geometry.leaves)},
        batch_(allocate_batch()),
        single_({layout_, parameters_, parameters_, 0, 0}, batch_.stride, shared_limit()) {
    if (!tensor_cores) return;
    halves_ = memory_.allocate<__half>(layout.head_matrix - layout.layers[0].matrix);
    half_.emplace(MlpView<TensorCores>{layout_, parameters_, halves_, layout.layers[0].matrix, 0}, batch_.stride,
                  shared_limit());
    refresh_halves(stream);
  }

  [[nodiscard]] const Layout& layout() const { return host_layout_; }
  [[nodiscard]] const Layout* device_layout() const { return layout_; }
  [[nodiscard]] const GeometryView& geometry() const { return geometry_; }
  [[nodiscard]] const float* parameters() const { return parameters_; }

  /// Call this before forward(). It is most of the field's memory, and a field that is kept at nodes needs none of it.
  void make_room_for_lookups() const {
    if (batch_.weight_gradients != nullptr) return;
    constexpr size_t kPoints = kSliceSize, kHits = kPoints * kMaxHits;
    const int32_t capacity = lesser(geometry_.vertex_count, 4 * kMaxHits);
    batch_.points = memory_.allocate<Float3>(kPoints);
    batch_.samples = memory_.allocate<DifferenceSample>(kPoints / 2);
    batch_.hit_counts = memory_.allocate<int32_t>(kPoints);
    batch_.hit_simplices = memory_.allocate<int32_t>(kHits);
    batch_.hit_lambdas = memory_.allocate<Float4>(kHits);
    batch_.hit_slots = memory_.allocate<Slots>(kHits);
    batch_.hit_weights = memory_.allocate<float>(kHits);
    batch_.hit_slopes = memory_.allocate<float>(kHits);
    batch_.weights = {capacity, memory_.allocate<int32_t>(kPoints), memory_.allocate<int32_t>(kPoints * capacity),
                      memory_.allocate<float>(kPoints * capacity)};
    batch_.weight_gradients = memory_.allocate<float>(kPoints * capacity);
  }

  /// The first kSliceSize of `count` points, which are the batch's own unless given.
  [[nodiscard]] Batch slice(size_t count, Float3* points = nullptr) const {
    Batch batch = batch_;
    batch.count = static_cast<int32_t>(lesser<size_t>(count, kSliceSize));
    if (points != nullptr) batch.points = points;
    return batch;
  }

  /// Exact passes, which give results and not gradients, never use half precision.
  void forward(const Batch& batch, const Masking& masking, cudaStream_t stream, int sample_size = 1) const {
    lookup(geometry_, masking, sample_size, batch, stream);
    run_network(batch, masking.exact, stream);
    launch("blend simplices", blend_kernel, blend_grid(batch), stream, layout_, geometry_, parameters_, batch);
  }

  void backward(const Batch& batch, Gradient gradient, cudaStream_t stream) const {
    launch("run the blend backward", blend_backward_kernel, blend_grid(batch), stream, layout_, geometry_, parameters_,
           batch, gradient);
    run_network_backward(batch, gradient, stream);
  }

  /// Up to the last hidden layer.
  void run_network(const Batch& batch, bool exact, cudaStream_t stream) const {
    launch("encode points", encode_kernel, encoding_grid(batch), stream, layout_, parameters_, batch);
    half_ && !exact ? half_->forward(batch, stream) : single_.forward(batch, stream);
  }

  void run_network_backward(const Batch& batch, Gradient gradient, cudaStream_t stream) const {
    half_ ? half_->backward(batch, gradient.values, stream) : single_.backward(batch, gradient.values, stream);
    launch("run the encoding backward", encode_backward_kernel, encoding_grid(batch), stream, layout_, batch, gradient);
  }

  void update(const StepConstants* constants, Gradient gradient, float* mean, float* variance,
              cudaStream_t stream) const {
    launch("run Adam", adam_kernel, Grid::of_threads(host_layout_.parameter_count), stream, layout_, constants,
           gradient, parameters_, mean, variance);
    refresh_halves(stream);
  }

 private:
  static size_t shared_limit() {
    int bytes = 0;
    check(cudaDeviceGetAttribute(&bytes, cudaDevAttrMaxSharedMemoryPerBlockOptin, current_gpu()), "query the GPU");
    return bytes;
  }

  Batch allocate_batch() {
    Batch batch{};
    batch.stride = greater(host_layout_.width, host_layout_.layers[0].inputs);
    batch.activations = memory_.allocate<float>(size_t{kSliceSize} * (host_layout_.layer_count + 1) * batch.stride);
    batch.gradient = memory_.allocate<float>(size_t{kSliceSize} * batch.stride);
    return batch;
  }

  [[nodiscard]] Grid encoding_grid(const Batch& batch) const {
    return Grid::of_threads(static_cast<size_t>(batch.count) * host_layout_.layers[0].inputs);
  }
  [[nodiscard]] Grid blend_grid(const Batch& batch) const {
    return Grid::of_warps(batch.count, BlendScratch::bytes(geometry_.vertex_count, batch.weights.capacity));
  }

  /// The master weights stay in single precision.
  void refresh_halves(cudaStream_t stream) const {
    const size_t first = host_layout_.layers[0].matrix, count = half_ ? host_layout_.head_matrix - first : 0;
    launch("convert weights", to_half_kernel, Grid::of_threads(count), stream, parameters_ + first, count, halves_);
  }

  mutable Arena memory_;
  Layout host_layout_;
  const Layout* layout_;
  float* parameters_;
  GeometryView geometry_;
  mutable Batch batch_;
  FusedMlp<SinglePrecision> single_;
  __half* halves_ = nullptr;
  std::optional<FusedMlp<TensorCores>> half_;
};

}  // namespace vbc::kernels::VBC_CUDA_NAMESPACE
