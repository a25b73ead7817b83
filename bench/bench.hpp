// What the benchmarks share. Each file registers its own for the subject that the command line names.
#pragma once

#include <benchmark/benchmark.h>

#include <functional>

#include "base/runtime/stopwatch.hpp"
#include "cpu/kernel_set.hpp"
#include "vbc/io.hpp"
#include "vbc/vbc.hpp"

namespace vbc::bench {

struct Subject {
  Cage cage;
  Mesh mesh;
  Points pose;
};

inline constexpr std::array kPresets{std::pair("fast", Preset::fast), std::pair("paper", Preset::paper)};

/// Registers a benchmark that is timed by the wall clock.
benchmark::internal::Benchmark* add(const std::string& name, const std::function<void(benchmark::State&)>& run);

/// One thread's best rate of single-precision operations, per second.
double peak_flops(const kernels::cpu::KernelSet& kernels);

/// One thread's best rate of reading a buffer of this size, in bytes per second.
double read_bandwidth(const kernels::cpu::KernelSet& kernels, size_t bytes);

/// Those that this processor runs, without the portable one unless it is the only one.
std::vector<const kernels::cpu::KernelSet*> tuned_kernel_sets();

double median(std::vector<double> values);

/// The seconds that `work` takes.
inline double timed(const std::function<void()>& work) {
  const Stopwatch watch;
  work();
  return watch.seconds();
}

void register_machine();
void register_kernels(const Subject& subject);
void register_frames(const Subject& subject);
void register_steps(const Subject& subject);
void register_jobs(const Subject& subject);
void register_posing(const Subject& subject);
void register_scaling(const Subject& subject);

}  // namespace vbc::bench
