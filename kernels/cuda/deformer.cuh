// A binding's tiles on a GPU.
#pragma once

#include "cuda/operations/deform.cuh"
#include "cuda/runtime/memory.cuh"

namespace vbc::kernels::VBC_CUDA_NAMESPACE {

class CudaDeformer final : public Deformer {
 public:
  /// The bytes must be sound, and aligned.
  CudaDeformer(std::string_view bytes, int gpu) : home_(gpu) {
    const auto& header = *reinterpret_cast<const TilesHeader*>(bytes.data());
    const TileSections sections(header);
    const auto rounded = [](const double* vector) {
      return Float3{static_cast<float>(vector[0]), static_cast<float>(vector[1]), static_cast<float>(vector[2])};
    };
    std::vector<Float3> cage(header.cage_count);
    for (size_t vertex = 0; vertex < cage.size(); ++vertex)
      cage[vertex] = rounded(reinterpret_cast<const double*>(bytes.data() + sections.cage) + 3 * vertex);
    std::vector<uint32_t> visit_starts;
    for (uint32_t window = 0; window < sections.window_count; ++window)
      visit_starts.resize(reinterpret_cast<const uint32_t*>(bytes.data() + sections.window_starts)[window + 1],
                          window * header.window);
    const char* whole = memory_.copy(bytes);
    tiles_ = {header.cage_count,
              header.visit_count,
              header.is_compact != 0,
              static_cast<float>(header.size),
              rounded(header.origin),
              whole + TileSections::kUnits,
              reinterpret_cast<const TileRecord*>(whole + sections.tiles),
              reinterpret_cast<const Visit*>(whole + sections.visits),
              reinterpret_cast<const uint16_t*>(whole + sections.columns),
              memory_.copy(visit_starts),
              memory_.copy(cage)};
    home_.release_staging();
    home_.end_construction();
  }
  ~CudaDeformer() override { home_.begin_destruction(); }

  void play(const DeviceFrame& frame, void* stream) const override {
    const UseGpu use = home_.use();
    for (const vbc_cuda_array& array : {frame.posed_cage, frame.positions, frame.rest_normals, frame.rest_tangents,
                                        frame.normals, frame.tangents, frame.jacobians})
      check_reachable(array.data);
    launch("play a binding", play_kernel, Grid::of_threads(size_t{kTileLanes} * tiles_.visit_count * frame.instances),
           static_cast<cudaStream_t>(stream), tiles_, frame);
  }

  [[nodiscard]] std::shared_ptr<float> allocate(size_t count) const override {
    const UseGpu use = home_.use();
    const auto owner = std::make_shared<OwnedBuffer<float>>(home_.gpu(), count);
    return {owner, owner->buffer.data()};
  }

  void play_through_host(const DeviceFrame& frame, std::vector<float>& memory) const override {
    const UseGpu use = home_.use();
    const Residence own(home_.gpu());  // with pinned memory of its own, since many threads may do this at once
    const Stream stream;
    Arena arrays(stream.get());
    float* copy = arrays.copy(memory);
    DeviceFrame moved = frame;
    for (vbc_cuda_array* array : {&moved.posed_cage, &moved.positions, &moved.rest_normals, &moved.rest_tangents,
                                  &moved.normals, &moved.tangents, &moved.jacobians}) {
      if (array->data != nullptr) array->data = copy + (array->data - memory.data());
    }
    play(moved, stream.get());
    Staging::current->copy(memory.data(), copy, sizeof(float) * memory.size(), cudaMemcpyDeviceToHost, stream.get());
  }

 private:
  Residence home_;
  Stream stream_;
  Arena memory_{stream_.get()};
  DeviceTiles tiles_{};
};

}  // namespace vbc::kernels::VBC_CUDA_NAMESPACE
