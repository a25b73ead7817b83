// A cage on a GPU, for the searches that come before training.
// It is compiled without fused multiply-adds, so that it breaks the ties of a symmetric cage as the CPU does.
#include "cuda/surveyor.hpp"

#include <bit>

#include "cuda/operations/survey.cuh"

namespace vbc::kernels::VBC_CUDA_NAMESPACE {

namespace {

class CudaSurveyor final : public Surveyor {
 public:
  CudaSurveyor(const CageArrays& cage, int gpu) : home_(gpu), cage_(cage.view(memory_)) { home_.end_construction(); }
  ~CudaSurveyor() override { home_.begin_destruction(); }

  [[nodiscard]] bool is_gpu() const override { return true; }

  void judge_cells(const CellRule& rule, std::span<OpenCell> cells) const override {
    const UseGpu use = home_.use();
    Arena scratch(stream_.get());
    OpenCell* copies = scratch.copy(cells);
    launch("judge cells", judge_cells_kernel, Grid::of_threads(cells.size()), stream_.get(), cells.size(), cage_,
           rule.view(scratch), copies);
    Staging::current->copy(cells.data(), copies, cells.size_bytes(), cudaMemcpyDeviceToHost, stream_.get());
  }

  [[nodiscard]] SparseRows foreign_patches(const PatchGraph& graph, std::span<const Ball> nodes) const override {
    const UseGpu use = home_.use();
    Arena scratch(stream_.get());
    constexpr size_t kMostBytes = size_t{128} << 20;
    const size_t searchers =
        lesser(nodes.size(), kMostBytes / (sizeof(ForeignSearch::Scratch) * (graph.shapes.size() + 1)));
    const PatchGraphView view = graph.view(scratch);
    const Ball* balls = scratch.copy(nodes);
    auto* marks = scratch.allocate<ForeignSearch::Scratch>(searchers * graph.shapes.size());
    const auto run = [&](RowTarget<Term> target) {
      launch("find foreign patches", find_foreign_kernel, Grid::of_threads(searchers), stream_.get(), searchers, cage_,
             view, balls, nodes.size(), marks, target);
    };
    const auto rows = allocate_rows<Term>(scratch, nodes.size(), [&](uint32_t* sizes) { run({sizes, nullptr}); });
    run({rows.starts, rows.entries});
    return {copy_to_host(rows.starts, nodes.size() + 1, stream_.get()),
            copy_to_host(rows.entries, rows.entry_count, stream_.get())};
  }

  [[nodiscard]] std::vector<uint8_t> are_interior(std::span<const Simplex> simplices) const override {
    const UseGpu use = home_.use();
    Arena scratch(stream_.get());
    auto* verdicts = scratch.allocate<uint8_t>(simplices.size());
    launch("test simplices", test_simplices_kernel, Grid::of_threads(simplices.size()), stream_.get(), simplices.size(),
           cage_, scratch.copy(simplices), verdicts);
    return copy_to_host(verdicts, simplices.size(), stream_.get());
  }

  [[nodiscard]] std::vector<WrappedFaces> wrap_ahead(std::span<const Lifting> liftings, size_t faces) const override {
    const UseGpu use = home_.use();
    cudaStream_t stream = stream_.get();
    Arena scratch(stream);
    std::vector<LiftingView> views;
    views.reserve(liftings.size());
    for (const Lifting& lifting : liftings) views.push_back(lifting.view(scratch));
    const LiftingView* copies = scratch.copy(views);
    const size_t size = std::bit_ceil(2 * faces), slots = size * liftings.size();
    const FaceFront front{size,
                          scratch.zeros<FaceFront::Key>(slots),
                          scratch.zeros<Wrap>(slots),
                          scratch.zeros<unsigned>(liftings.size()),
                          scratch.allocate<FaceFront::Entry>(slots / 2),
                          scratch.zeros<FaceFront::Counts>(1)};
    const size_t facets = liftings.size() * cage_.facet_count;
    launch("open facets", open_facets_kernel, Grid::of_threads(facets), stream, facets, cage_, front);
    for (size_t done = 0;;) {
      const FaceFront::Counts counts = copy_to_host(front.counts, 1, stream)[0];
      if (counts.refused > 0) return wrap_ahead(liftings, 4 * faces);
      const size_t count = counts.listed - done;
      if (count == 0) break;
      launch("wrap faces", wrap_faces_kernel, Grid::of_threads(count), stream, count, done, cage_, copies, front);
      done += count;
    }
    std::vector<WrappedFaces> tables;
    for (size_t first = 0; first < slots; first += size) {
      tables.push_back({copy_to_host(reinterpret_cast<const uint64_t*>(front.keys + first), size, stream),
                        copy_to_host(front.wraps + first, size, stream)});
    }
    return tables;
  }

  [[nodiscard]] std::vector<uint8_t> are_covered(const SimplexTree& simplices,
                                                 std::span<const Float3> points) const override {
    const UseGpu use = home_.use();
    Arena scratch(stream_.get());
    auto* verdicts = scratch.allocate<uint8_t>(points.size());
    launch("test the cover", test_cover_kernel, Grid::of_threads(points.size()), stream_.get(), points.size(), cage_,
           simplices.view(scratch), scratch.copy(points), verdicts);
    return copy_to_host(verdicts, points.size(), stream_.get());
  }

 private:
  Residence home_;
  Stream stream_;
  Arena memory_{stream_.get()};
  CageView cage_;
};

}  // namespace

std::unique_ptr<Surveyor> make_surveyor(const CageArrays& cage, int gpu) {
  return std::make_unique<CudaSurveyor>(cage, gpu);
}

}  // namespace vbc::kernels::VBC_CUDA_NAMESPACE
