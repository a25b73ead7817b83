// A field in device memory, and its forward and backward passes over one slice of a batch.
#pragma once

#include <memory>
#include <optional>

#include "cuda/device_network.cuh"
#include "cuda/operations/blend.cuh"
#include "cuda/operations/lookup.cuh"

namespace vbc::kernels::VBC_CUDA_NAMESPACE {

class DeviceField {
 public:
  DeviceField(const Layout& layout, const Geometry& geometry, std::span<const float> parameters, bool tensor_cores,
              cudaStream_t stream)
      : memory_(stream),
        host_layout_(layout),
        layout_(memory_.copy(std::span(&layout, 1))),
        network_(layout, parameters, tensor_cores, stream),
        geometry_{geometry.dimension,
                  static_cast<int32_t>(geometry.vertices.size()),
                  memory_.copy(geometry.vertices),
                  memory_.copy(geometry.corners),
                  memory_.copy(geometry.maps),
                  memory_.copy(geometry.extents),
                  memory_.copy(geometry.log_prior),
                  memory_.copy(geometry.branches),
                  memory_.copy(geometry.leaves)},
        batch_{} {
    static_cast<NetworkBatch&>(batch_) = network_.batch();
  }

  [[nodiscard]] const DeviceNetwork& network() const { return network_; }
  [[nodiscard]] const Layout& layout() const { return host_layout_; }
  [[nodiscard]] const Layout* device_layout() const { return layout_; }
  [[nodiscard]] const GeometryView& geometry() const { return geometry_; }
  [[nodiscard]] const float* parameters() const { return network_.parameters(); }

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
    network_.run_layers(batch, masking.exact, stream);
    launch("blend simplices", blend_kernel, blend_grid(batch), stream, layout_, geometry_, parameters(), batch);
  }

  void backward(const Batch& batch, Gradient gradient, cudaStream_t stream) const {
    launch("run the blend backward", blend_backward_kernel, blend_grid(batch), stream, layout_, geometry_, parameters(),
           batch, gradient);
    network_.run_layers_backward(batch, gradient, stream);
  }

 private:
  [[nodiscard]] Grid blend_grid(const Batch& batch) const {
    return Grid::of_warps(batch.count, BlendScratch::bytes(geometry_.vertex_count, batch.weights.capacity));
  }

  mutable Arena memory_;
  Layout host_layout_;
  const Layout* layout_;
  DeviceNetwork network_;
  GeometryView geometry_;
  mutable Batch batch_;
};

}  // namespace vbc::kernels::VBC_CUDA_NAMESPACE
