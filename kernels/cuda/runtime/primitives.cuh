// Scans, sorts and sums. They are CUB's, in a file of their own because it is slow to compile.
#pragma once

#include "cuda/runtime/memory.cuh"

namespace vbc::kernels::VBC_CUDA_NAMESPACE {

#ifndef VBC_EMULATE_CUDA
// These follow CUB's convention: with null `storage` they only set `bytes`.
cudaError_t cub_exclusive_sum(void* storage, size_t& bytes, const int32_t* input, int32_t* output, int count,
                              cudaStream_t stream);
cudaError_t cub_sum(void* storage, size_t& bytes, const float* input, float* output, int count, cudaStream_t stream);
cudaError_t cub_sort_pairs(void* storage, size_t& bytes, const uint64_t* keys, uint64_t* sorted_keys,
                           const int32_t* values, int32_t* sorted_values, int count, cudaStream_t stream);
#endif

/// Runs one of them, growing `storage` if it must.
template <class Primitive, class... Arguments>
void run_primitive(Primitive primitive, Buffer<char>& storage, Arguments... arguments) {
  size_t bytes = 0;
  check(primitive(nullptr, bytes, arguments...), "size CUB's storage");
  storage.reserve(bytes + 1);  // never null, which would ask for the size again
  check(primitive(storage.data(), bytes, arguments...), "run CUB");
}

}  // namespace vbc::kernels::VBC_CUDA_NAMESPACE
