// Measures the limits that the other kernels are held against.
#pragma once

#include "cuda/runtime/memory.cuh"

namespace vbc::kernels::VBC_CUDA_NAMESPACE {

constexpr int kYardstickChains = 8, kYardstickRounds = 512;

/// It stores only a sum that it never gets, which the compiler cannot know.
static __global__ void multiply_add_kernel(float factor, float* never) {
  float sums[kYardstickChains];
  for (int chain = 0; chain < kYardstickChains; ++chain) sums[chain] = static_cast<float>(threadIdx.x + chain);
  for (int round = 0; round < kYardstickRounds; ++round) {
    for (float& sum : sums) sum = sum * factor + factor;
  }
  float total = 0;
  for (const float sum : sums) total += sum;
  if (total < 0) *never = total;
}

static __global__ void read_kernel(const Float4* values, size_t count, float* never) {
  if (thread_index() >= count) return;
  const Float4 own = values[thread_index()];
  if (own.at[0] + own.at[1] + own.at[2] + own.at[3] < 0) *never = 0;
}

/// prepare(threads) returns a launch of that size. The size grows up to `most`, and then the number of launches in a
/// row, until they take so long that starting them counts for nothing.
template <class Prepare>
double threads_a_second(size_t most, cudaStream_t stream, const Prepare& prepare) {
  constexpr double kLongEnough = 0.05;
  for (size_t total = 1 << 12;; total *= 4) {
    const size_t threads = lesser(total, most);
    const auto run = prepare(threads);
    run();  // the first also loads the kernel
    const double seconds = seconds_on_gpu("measure its limits", stream, [&] {
      for (size_t done = 0; done < total; done += threads) run();
    });
    if (seconds > kLongEnough) return static_cast<double>(total) / seconds;
  }
}

inline DeviceLimits measure_limits(int gpu) {
  constexpr size_t kMostThreads = 1 << 26;  // they read 1 GiB, which is eight times the largest cache
  const Residence home(gpu);
  const Stream stream;
  const Buffer<float> never(1);
  Buffer<Float4> values;
  const auto multiplying = [&](size_t threads) {
    return [&, threads] {
      launch("multiply and add", multiply_add_kernel, Grid::of_threads(threads), stream.get(), 0.5F, never.data());
    };
  };
  const auto reading = [&](size_t threads) {
    values.reserve(threads);
    values.clear(stream.get());
    return [&, threads] {
      launch("read memory", read_kernel, Grid::of_threads(threads), stream.get(), values.data(), threads, never.data());
    };
  };
  const double bytes = sizeof(Float4) * threads_a_second(kMostThreads, stream.get(), reading);
  return {2.0 * kYardstickChains * kYardstickRounds * threads_a_second(kMostThreads, stream.get(), multiplying), bytes,
          bytes};
}

}  // namespace vbc::kernels::VBC_CUDA_NAMESPACE
