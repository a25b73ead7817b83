// The paper's formula on a GPU, for points and graphs that come from the host and go back to it.
#pragma once

#include <mutex>

#include "cuda/linking/weights.cuh"
#include "cuda/node_passes.cuh"
#include "cuda/operations/row_store.cuh"

namespace vbc::kernels::VBC_CUDA_NAMESPACE {

class CudaFormula final : public Formula {
 public:
  /// A null `stream` gets one of its own.
  CudaFormula(const FormulaParts& network, void* stream, int gpu)
      : home_(gpu),
        stream_(stream != nullptr ? static_cast<cudaStream_t>(stream) : own_stream_.get()),
        field_(network.layout, *network.geometry, network.parameters, network.tensor_cores, stream_),
        simplex_count_(network.geometry->corners.size()) {
    home_.end_construction();
  }

  ~CudaFormula() override {
    if (home_.begin_destruction()) cudaStreamSynchronize(stream_);
  }

  [[nodiscard]] const DeviceField& field() const { return field_; }
  [[nodiscard]] cudaStream_t stream() const { return stream_; }

  [[nodiscard]] SparseRows evaluate(std::span<const Float3> points, int /*threads*/) const override {
    const std::lock_guard lock(mutex_);
    const UseGpu use = home_.use();
    field_.make_room_for_lookups();
    points_.upload(points, stream_);
    evaluate_into_rows(points_.data(), points.size());
    return rows_.download(stream_);
  }

  [[nodiscard]] std::vector<Block> evaluate_nodes(const NodeGraph& graph, int /*threads*/) const override {
    const std::lock_guard lock(mutex_);
    const UseGpu use = home_.use();
    NodePasses passes(field_, graph, stream_);
    passes.forward(true, stream_);
    return passes.download(stream_);
  }

  [[nodiscard]] bool can_link() const override { return true; }

  [[nodiscard]] std::shared_ptr<const ResidentGraph> link(const NodeScene& scene) const override {
    const UseGpu use = home_.use();
    return std::make_shared<const CudaGraph>(home_.gpu(), field_.geometry(), simplex_count_, scene);
  }

  [[nodiscard]] std::unique_ptr<const ResidentWeights> weigh_nodes(const NodeGraph& linked,
                                                                   float negligible) const override {
    const std::lock_guard lock(mutex_);
    const UseGpu use = home_.use();
    NodePasses passes(field_, linked, stream_);
    passes.forward(true, stream_);
    return std::make_unique<const CudaWeights>(home_.gpu(), std::static_pointer_cast<const CudaGraph>(linked.resident),
                                               passes.rows(), negligible, stream_);
  }

 private:
  void evaluate_into_rows(Float3* points, size_t count) const {
    rows_.upload({}, stream_);
    for (size_t first = 0; first < count; first += kSliceSize) {
      const Batch batch = field_.slice(count - first, points + first);
      field_.forward(batch, {.mollifier = {}, .exact = true}, stream_);
      rows_.append(batch.weights, batch.count, stream_);
    }
  }

  Residence home_;
  Stream own_stream_;
  cudaStream_t stream_;
  DeviceField field_;
  size_t simplex_count_;

  // Evaluation shares one slice's memory, so threads take turns.
  mutable std::mutex mutex_;
  mutable Buffer<Float3> points_;
  mutable RowStore rows_;
};

}  // namespace vbc::kernels::VBC_CUDA_NAMESPACE
