// A graph of nodes that is built in device memory, and stays there.
#pragma once

#include <mutex>

#include "cuda/linking/hits.cuh"
#include "cuda/linking/samples.cuh"
#include "cuda/linking/sweep_rows.cuh"

namespace vbc::kernels::VBC_CUDA_NAMESPACE {

/// A NodeGraph on the device.
struct GraphView {
  size_t count = 0, hit_count = 0, block_count = 0;  // the last are those of all rows in the last pattern
  Float3* positions = nullptr;
  RowsView<Hit> hits{};
  RowsView<Term> constants{}, sweep{}, sweep_transposed{};
  std::vector<std::span<const MirrorPair>> mirrors;
  std::vector<PatternView> patterns;
};

class CudaGraph final : public ResidentGraph {
 public:
  /// It needs the geometry only until it returns.
  CudaGraph(int gpu, const GeometryView& geometry, size_t simplex_count, const NodeScene& scene) : home_(gpu) {
    upload(scene);
    Arena scratch(stream_.get());
    link_formula(geometry, simplex_count, scene, scratch);
    if (scene.sweep_count > 0) link_sweeps(scene, scratch);
    scratch.wait();
    home_.end_construction();
  }
  ~CudaGraph() override { home_.begin_destruction(); }

  [[nodiscard]] const GraphView& view() const { return graph_; }
  [[nodiscard]] const SceneView& scene() const { return scene_; }
  [[nodiscard]] const int32_t* column_of() const { return column_of_; }
  [[nodiscard]] size_t vertex_count() const { return vertex_count_; }
  [[nodiscard]] size_t blocks_in_a_row() const { return masks_.block_count; }

  [[nodiscard]] BlockPattern last_pattern() const override {
    const std::lock_guard lock(mutex_);
    const UseGpu use = home_.use();
    const PatternView& last = graph_.patterns.back();
    return {copy_to_host(last.starts, graph_.count + 1, stream_.get()),
            copy_to_host(last.entries, graph_.block_count, stream_.get())};
  }

  [[nodiscard]] std::shared_ptr<const ResidentSamples> draw_samples(std::span<const Ball> cells, uint32_t rounds,
                                                                    uint64_t seed, std::span<const Block> vertices,
                                                                    const HostMixes& host_mixes) const override {
    const UseGpu use = home_.use();
    return std::make_shared<const CudaSamples>(home_.gpu(), scene_, column_of_, masks_,
                                               CudaSamples::Request{cells, rounds, seed, vertices}, host_mixes);
  }

 private:
  void upload(const NodeScene& scene) {
    const MixScene& mixing = scene.mixing;
    const MixGeometry& given = mixing.geometry;
    const auto tree = [&](const std::vector<FlatBranch>& branches) {
      return FlatTree{memory_.copy(branches), static_cast<uint32_t>(branches.size())};
    };
    graph_.count = given.node_means.size();
    graph_.positions = memory_.copy(given.node_means);
    scene_ = {given.dimension,
              static_cast<uint32_t>(graph_.count),
              given.blur,
              memory_.copy(given.vertices),
              graph_.positions,
              memory_.copy(given.patches),
              memory_.copy(given.nodes),
              memory_.copy(mixing.inner_vertices),
              mixing.cage != nullptr ? mixing.cage->view(memory_) : CageView{},
              given.foreign != nullptr ? given.foreign->copy_to(memory_) : decltype(scene_.foreign){},
              tree(mixing.node_tree),
              tree(mixing.patch_tree),
              tree(mixing.inner_tree)};
    column_of_ = memory_.copy(scene.column_of);
    vertex_count_ = scene.column_of.size();
  }

  void link_formula(const GeometryView& geometry, size_t simplex_count, const NodeScene& scene, Arena& scratch) {
    cudaStream_t stream = stream_.get();
    const size_t count = graph_.count, width = scene.block_count;
    const Grid grid = Grid::of_threads(count);
    const DeviceRows<Hit> hits = find_hits(geometry, simplex_count, graph_.positions, count, memory_);
    const SparseRows chords = scene.chords(copy_to_host(hits.starts, count + 1, stream));
    const DeviceRows<Term> constants{memory_.copy(chords.starts), memory_.copy(chords.entries), chords.entry_count()};
    graph_.hits = hits.view();
    graph_.hit_count = hits.entry_count;
    graph_.constants = constants.view();

    masks_ = {memory_.zeros<uint8_t>(count * width), width};
    launch("mark corners", mark_corners_kernel, grid, stream, count, geometry, graph_.hits, graph_.constants,
           column_of_, masks_);
    std::vector<DeviceMirror> mirrors;
    for (const std::vector<int32_t>& images : scene.mirrors) {
      mirrors.push_back(
          {scratch.copy(images), static_cast<uint32_t>(mirrors.size()), static_cast<uint32_t>(scene.mirrors.size())});
      const Masks given = std::exchange(masks_, {memory_.allocate<uint8_t>(count * width), width});
      launch("mirror patterns", mirror_masks_kernel, grid, stream, count, mirrors.back(), given, masks_);
    }
    add_pattern();
    launch("set slots", set_slots_kernel, grid, stream, count, geometry, graph_.patterns[0], column_of_, hits,
           constants);
    for (const DeviceMirror& mirror : mirrors) {
      const auto pairs = write_rows<MirrorPair>("pair mirror images", memory_, count, pair_images_kernel, mirror,
                                                masks_, graph_.patterns[0]);
      graph_.mirrors.emplace_back(pairs.entries, pairs.entry_count);
    }
  }

  void link_sweeps(const NodeScene& scene, Arena& scratch) {
    const size_t count = graph_.count;
    const DeviceRows<MixTerm> mixes = mix_points(scene_, column_of_, scratch.copy(scene.rims), scene.rims.size(),
                                                 MixPoints::inside, scene.host_mixes, scratch);
    const DeviceRows<Term> sweep = write_rows<Term>("make the sweep's rows", memory_, count, sweep_rows_kernel,
                                                    scene.spokes.copy_to(scratch), mixes.view(), scene.sweep_rate);
    graph_.sweep = sweep.view();
    graph_.sweep_transposed = transposed(sweep, count, memory_).view();
    for (int layer = 1; layer <= scene.sweep_count; ++layer) {
      masks_ = spread_masks(SourceLists::of(sweep, count, offsetof(Term, column)), 1, true, masks_,
                            layer == scene.sweep_count ? memory_ : scratch);
      add_pattern();
    }
  }

  void add_pattern() {
    const DeviceRows<uint16_t> pattern = list_blocks(masks_, graph_.count, memory_);
    graph_.patterns.push_back(pattern.view());
    graph_.block_count = pattern.entry_count;
  }

  Residence home_;
  Stream stream_;
  Arena memory_{stream_.get()};
  mutable std::mutex mutex_;
  SceneView scene_{};
  const int32_t* column_of_ = nullptr;
  size_t vertex_count_ = 0;
  GraphView graph_;
  Masks masks_{};  // of the last pattern
};

/// The graph where it is, or else a copy of it in `memory`.
inline GraphView view_of(const NodeGraph& graph, Arena& memory) {
  if (graph.resident) return static_cast<const CudaGraph&>(*graph.resident).view();
  GraphView view{graph.size(),
                 graph.hits.entry_count(),
                 graph.patterns.back().entry_count(),
                 memory.copy(graph.positions),
                 graph.hits.copy_to(memory),
                 graph.constants.copy_to(memory),
                 graph.sweep.copy_to(memory),
                 graph.sweep_transposed.copy_to(memory),
                 {},
                 {}};
  for (const std::vector<MirrorPair>& pairs : graph.mirrors)
    view.mirrors.emplace_back(memory.copy(pairs), pairs.size());
  for (const BlockPattern& pattern : graph.patterns) view.patterns.push_back(pattern.copy_to(memory));
  return view;
}

}  // namespace vbc::kernels::VBC_CUDA_NAMESPACE
