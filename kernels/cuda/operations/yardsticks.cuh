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

inline DeviceLimits measure_limits(int gpu) {
  const Residence home(gpu);
  const Stream stream;
  const Buffer<float> never(1);
  // Larger and larger launches, until one is long or far larger than any cache. The last rate counts.
  const auto threads_a_second = [&](const auto& run) {
    for (size_t threads = 1 << 12;; threads *= 4) {
      LaunchTimer timer;
      run(threads);
      run(threads);
      if (timer.times[0].seconds > 0.05 || threads >= 1 << 24) return timer.times[0].items / timer.times[0].seconds;
    }
  };
  const double operations =
      2.0 * kYardstickChains * kYardstickRounds * threads_a_second([&](size_t threads) {
        launch("multiply and add", multiply_add_kernel, Grid::of_threads(threads), stream.get(), 0.5F, never.data());
      });
  const double bytes = sizeof(Float4) * threads_a_second([&](size_t threads) {
                         Buffer<Float4> values(threads);
                         values.clear(stream.get());
                         launch("read memory", read_kernel, Grid::of_threads(threads), stream.get(), values.data(),
                                threads, never.data());
                       });
  return {operations, bytes, bytes};
}

}  // namespace vbc::kernels::VBC_CUDA_NAMESPACE
