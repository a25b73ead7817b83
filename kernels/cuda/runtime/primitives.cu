#include <cub/device/device_radix_sort.cuh>
#include <cub/device/device_reduce.cuh>
#include <cub/device/device_scan.cuh>

#include "cuda/runtime/primitives.cuh"

namespace vbc::kernels::cuda {

cudaError_t cub_exclusive_sum(void* storage, size_t& bytes, const int32_t* input, int32_t* output, int count,
                              cudaStream_t stream) {
  return cub::DeviceScan::ExclusiveSum(storage, bytes, input, output, count, stream);
}

cudaError_t cub_sum(void* storage, size_t& bytes, const float* input, float* output, int count, cudaStream_t stream) {
  return cub::DeviceReduce::Sum(storage, bytes, input, output, count, stream);
}

cudaError_t cub_sort_pairs(void* storage, size_t& bytes, const uint64_t* keys, uint64_t* sorted_keys,
                           const int32_t* values, int32_t* sorted_values, int count, cudaStream_t stream) {
  return cub::DeviceRadixSort::SortPairs(storage, bytes, keys, sorted_keys, values, sorted_values, count, 0, 64,
                                         stream);
}

}  // namespace vbc::kernels::cuda
