#include "cpu/passes/survey_passes.hpp"

#include "host/parallel.hpp"

namespace vbc::kernels::cpu {
namespace {

class CpuSurveyor final : public Surveyor {
 public:
  CpuSurveyor(const CageArrays& cage, int threads) : cage_(cage.view(kHostMemory)), threads_(threads) {}

  [[nodiscard]] bool is_gpu() const override { return false; }

  void judge_cells(const CellRule& rule, std::span<OpenCell> cells) const override {
    const CellRuleView view = rule.view(kHostMemory);
    parallel_for(
        cells.size(), threads_, [&](size_t index) { view.judge(cage_, cells[index]); }, kGrain);
  }

  [[nodiscard]] SparseRows foreign_patches(const PatchGraph& graph, std::span<const Ball> nodes) const override {
    const PatchGraphView view = graph.view(kHostMemory);
    return rows_in_parallel<SparseRows>(nodes.size(), kGrain, threads_,
                                        [&](size_t first, size_t last, SparseRows& rows) {
                                          std::vector<ForeignSearch::Scratch> scratch(graph.shapes.size());
                                          ForeignSearch search(cage_, view, scratch.data());
                                          for (const Ball& node : nodes.subspan(first, last - first)) {
                                            search.run(node, [&](Term term) { rows.add(term); });
                                            rows.end_row();
                                          }
                                        });
  }

  [[nodiscard]] std::vector<uint8_t> are_interior(std::span<const Simplex> simplices) const override {
    std::vector<uint8_t> verdicts(simplices.size());
    parallel_for(
        simplices.size(), threads_,
        [&](size_t index) { verdicts[index] = InteriorTest(cage_, simplices[index]).passes() ? 1 : 0; }, kGrain);
    return verdicts;
  }

  [[nodiscard]] std::vector<WrappedFaces> wrap_ahead(std::span<const Lifting> liftings,
                                                     size_t /*faces*/) const override {
    return std::vector<WrappedFaces>(liftings.size());
  }

  [[nodiscard]] std::vector<uint8_t> are_covered(const SimplexTree& simplices,
                                                 std::span<const Float3> points) const override {
    const SimplexTreeView view = simplices.view(kHostMemory);
    std::vector<uint8_t> verdicts(points.size());
    parallel_for(
        points.size(), threads_, [&](size_t index) { verdicts[index] = view.covers(cage_, points[index]) ? 1 : 0; },
        kGrain);
    return verdicts;
  }

 private:
  static constexpr size_t kGrain = 64;

  CageView cage_;
  int threads_;
};

}  // namespace

std::unique_ptr<Surveyor> make_surveyor(const CageArrays& cage, int threads) {
  return std::make_unique<CpuSurveyor>(cage, threads);
}

}  // namespace vbc::kernels::cpu
