// Draws the points at which training measures the energy. A thread takes a sample.
#pragma once

#include "cuda/linking/mix.cuh"
#include "cuda/linking/patterns.cuh"

namespace vbc::kernels::VBC_CUDA_NAMESPACE {

static __global__ void draw_in_cells_kernel(size_t count, const Ball* cells, size_t cell_count, int dimension,
                                            uint64_t seed, Float3* points) {
  if (thread_index() < count)
    points[thread_index()] = sample_in_cell(cells[thread_index() % cell_count], dimension, seed, thread_index());
}

/// It also sets the volume that each sample stands for.
static __global__ void slope_terms_kernel(size_t count, RowsView<MixTerm> mixes, const Ball* cells, size_t cell_count,
                                          int dimension, float* volumes, RowTarget<SlopeTerm> target) {
  const size_t index = thread_index();
  if (index >= count) return;
  RowWriter<SlopeTerm> row(target, index);
  for (const MixTerm& term : mixes.row(index)) {
    if (dot(term.share.slope, term.share.slope) != 0) row.add({term.share.slope, term.source});
  }
  const float side = cells[index % cell_count].radius;
  volumes[index] = mixes.row(index).size() == 0 ? 0 : side * side * (dimension == 3 ? side : 1);
}

/// The sum of the volumes follows them.
static __global__ void measure_samples_kernel(size_t count, const Float3* points, const float* volumes,
                                              EnergySample* samples) {
  const size_t index = thread_index();
  if (index < count) samples[index] = {points[index], volumes[count] > 0 ? volumes[index] / volumes[count] : 0};
}

class CudaSamples final : public ResidentSamples {
 public:
  struct Request {
    std::span<const Ball> cells;
    uint32_t rounds;
    uint64_t seed;
    std::span<const Block> vertices;
  };

  /// `nodes` are the masks of the graph's last pattern.
  CudaSamples(int gpu, const SceneView& scene, const int32_t* column_of, const Masks& nodes, const Request& request,
              const HostMixes& host_mixes)
      : home_(gpu) {
    cudaStream_t stream = stream_.get();
    Arena scratch(stream);
    const size_t cell_count = request.cells.size(), count = cell_count * request.rounds;
    const Ball* cells = scratch.copy(request.cells);
    auto* points = scratch.allocate<Float3>(count);
    auto* volumes = scratch.allocate<float>(count + 1);
    auto* samples = memory_.allocate<EnergySample>(count);
    launch("draw samples", draw_in_cells_kernel, Grid::of_threads(count), stream, count, cells, cell_count,
           scene.dimension, request.seed, points);
    const DeviceRows<MixTerm> mixes =
        mix_points(scene, column_of, points, count, MixPoints::samples, host_mixes, scratch);
    const DeviceRows<SlopeTerm> terms = write_rows<SlopeTerm>(
        "list slopes", memory_, count, slope_terms_kernel, mixes.view(), cells, cell_count, scene.dimension, volumes);
    Buffer<char> storage;
    run_primitive(cub_sum, storage, volumes, volumes + count, static_cast<int>(count), stream);
    launch("measure samples", measure_samples_kernel, Grid::of_threads(count), stream, count, points, volumes, samples);
    const Masks masks =
        spread_masks(SourceLists::of(terms, count, offsetof(SlopeTerm, source)), 1, false, nodes, scratch);
    view_ = {
        static_cast<uint32_t>(count),  request.rounds, samples, terms.view(), list_blocks(masks, count, memory_).view(),
        memory_.copy(request.vertices)};
    scratch.wait();
    home_.release_staging();
    home_.end_construction();
  }
  ~CudaSamples() override { home_.begin_destruction(); }

  [[nodiscard]] const DeviceSamples& view() const { return view_; }

 private:
  Residence home_;
  Stream stream_;
  Arena memory_{stream_.get()};
  DeviceSamples view_{};
};

}  // namespace vbc::kernels::VBC_CUDA_NAMESPACE
