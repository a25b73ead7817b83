// The limits that kernels are measured against.
#include <atomic>
#include <thread>

#include "bench.hpp"
#include "vbc/text.hpp"
#include "vbc/threads.hpp"

#if defined(__x86_64__)
#include <immintrin.h>
#endif

namespace vbc::bench {
namespace {

/// The best of some runs of `work`, which returns how much it did.
double best_rate(const std::function<double()>& work) {
  double best = 0;
  for (int trial = 0; trial < 20; ++trial) {
    double amount = 0;
    const double seconds = timed([&] { amount = work(); });
    best = std::max(best, amount / seconds);
  }
  return best;
}

#if defined(__x86_64__)
/// Highway 1.0 has no such target.
__attribute__((target("avx512f,avx512bf16"))) double bf16_loop(int rounds) {
  constexpr int kChains = 16;
  volatile float opaque = 1e-3F;  // or the compiler would work the answer out
  const __m512bh factor = _mm512_cvtne2ps_pbh(_mm512_set1_ps(opaque), _mm512_set1_ps(opaque));
  __m512 sums[kChains];
  VBC_UNROLL_BY(16)
  for (__m512& sum : sums) sum = _mm512_set1_ps(opaque);
  for (int round = 0; round < rounds; ++round) {
    VBC_UNROLL_BY(16)
    for (__m512& sum : sums) sum = _mm512_dpbf16_ps(sum, factor, factor);
  }
  VBC_UNROLL_BY(16)
  for (const __m512& sum : sums) opaque = _mm512_cvtss_f32(sum);
  return 2.0 * 32 * kChains * rounds;
}
#endif

void measure_bf16(benchmark::State& state) {
#if defined(__x86_64__)
  if (__builtin_cpu_supports("avx512bf16")) {
    while (state.KeepRunning()) state.counters["GFLOPS"] = best_rate([] { return bf16_loop(1'000'000); }) / 1e9;
    return;
  }
#endif
  state.SkipWithError("skipped: this processor has no AVX-512 bf16 instructions");
}

/// How long a cache line takes to move between two cores.
void measure_handover(benchmark::State& state) {
  if (thread_count() < 2) return state.SkipWithError("skipped: one core");
  constexpr int kHandovers = 20'000;
  const auto hand_over = [] {
    std::atomic<int> turn = 0;
    const auto play = [&](int first) {
      for (int own = first; own < kHandovers; own += 2) {
        while (turn.load() != own) {
        }
        turn.store(own + 1);
      }
    };
    const std::jthread other(play, 1);
    play(0);
  };
  std::vector<double> seconds;
  while (state.KeepRunning()) seconds.push_back(timed(hand_over));
  state.counters["nanoseconds"] = 1e9 * median(seconds) / kHandovers;
}

}  // namespace

double peak_flops(const kernels::cpu::KernelSet& kernels) {
  return best_rate([&] { return kernels.multiply_add_loop(2'000'000); });
}

double read_bandwidth(const kernels::cpu::KernelSet& kernels, size_t bytes) {
  const kernels::Aligned<float> values(bytes / sizeof(float), 1);
  const size_t passes = 1 + (size_t{1} << 26) / bytes;
  return best_rate([&] {
    for (size_t pass = 0; pass < passes; ++pass) benchmark::DoNotOptimize(kernels.read_loop(values));
    return static_cast<double>(passes * bytes);
  });
}

void register_machine() {
  const std::vector<const kernels::cpu::KernelSet*> sets = kernels::cpu::supported_kernel_sets();
  for (const kernels::cpu::KernelSet* kernels : sets) {
    add(text("machine/fp32_peak/", kernels->name), [kernels](benchmark::State& state) {
      while (state.KeepRunning()) state.counters["GFLOPS"] = peak_flops(*kernels) / 1e9;
    })->Iterations(1);
  }
  add("machine/bf16_peak", measure_bf16)->Iterations(1);
  for (const size_t kilobytes : {16, 256, 4096, 262144}) {
    add(text("machine/read_bandwidth/", kilobytes, "kB"), [kilobytes, kernels = sets.front()](benchmark::State& state) {
      while (state.KeepRunning()) state.counters["GB_per_second"] = read_bandwidth(*kernels, 1024 * kilobytes) / 1e9;
    })->Iterations(1);
  }
  add("machine/cache_line_handover", measure_handover)->Iterations(15);
}

}  // namespace vbc::bench
