// The limits that kernels are measured against, for one thread.
#include "bench.hpp"

namespace vbc::bench {

double peak_flops(const kernels::cpu::KernelSet& kernels) {
  double best = 0;
  for (int trial = 0; trial < 20; ++trial) {
    double operations = 0;
    const double seconds = timed([&] { operations = kernels.peak_probe(2'000'000); });
    best = std::max(best, operations / seconds);
  }
  return best;
}

void register_machine() {
  for (const kernels::cpu::KernelSet* kernels : kernels::cpu::supported_kernel_sets()) {
    add(std::string("machine/fp32_peak/") + kernels->name, [kernels](benchmark::State& state) {
      while (state.KeepRunning()) state.counters["GFLOPS"] = peak_flops(*kernels) / 1e9;
    })->Iterations(1);
  }
  add("machine/memory_copy", [](benchmark::State& state) {
    const std::vector<char> source(size_t{1} << 26, 1);
    std::vector<char> target(source.size());
    while (state.KeepRunning()) {
      std::ranges::copy(source, target.begin());
      benchmark::DoNotOptimize(target.data());
      benchmark::ClobberMemory();
    }
    state.SetBytesProcessed(2 * state.iterations() * std::ssize(source));
  });
}

}  // namespace vbc::bench
