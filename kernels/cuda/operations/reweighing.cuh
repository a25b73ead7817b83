// Reweighing. A thread takes one lane of an item, so eight neighbours read 32 bytes in a row.
#pragma once

#include "common/reweighing.hpp"
#include "cuda/runtime/runtime.cuh"

namespace vbc::kernels::VBC_CUDA_NAMESPACE {
namespace reweighing {

using Real = float;
using Truth = bool;
constexpr int kStep = 1;

#define VBC_LANES __device__ __forceinline__
VBC_LANES Real each(float value) { return value; }
VBC_LANES Real fused(Real a, Real b, Real c) { return a * b + c; }
VBC_LANES Real larger(Real a, Real b) { return greater(a, b); }
VBC_LANES Real smaller(Real a, Real b) { return lesser(a, b); }
VBC_LANES Real magnitude(Real a) { return fabsf(a); }
VBC_LANES Real root(Real a) { return sqrtf(a); }
VBC_LANES Real exponential(Real a) { return expf(a); }
VBC_LANES Real choose(Truth which, Real a, Real b) { return which ? a : b; }
VBC_LANES bool all_of(Truth truth) { return truth; }
VBC_LANES void add_lanes(Real value, float& sum) { atomicAdd(&sum, value); }
VBC_LANES Real load(const PerPoint& values, int lane) { return values.at[lane]; }
VBC_LANES Real load_apart(const float* first, size_t /*stride*/) { return *first; }
VBC_LANES void store(Real value, PerPoint& values, int lane) { values.at[lane] = value; }

#include "common/reweighing-inl.hpp"
#undef VBC_LANES

}  // namespace reweighing

static __global__ void reweigh_kernel(ReweighStage stage, ReweighView view, size_t count) {
  if (thread_index() / kGroupSize < count)
    reweighing::run_reweigh_stage(stage, view, thread_index() / kGroupSize,
                                  static_cast<int>(thread_index() % kGroupSize));
}

}  // namespace vbc::kernels::VBC_CUDA_NAMESPACE
