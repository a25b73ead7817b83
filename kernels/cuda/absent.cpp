// Takes the CUDA back end's place in a build without the toolkit.
#include "cuda/cuda_backend.hpp"

namespace vbc::kernels::cuda {

const CudaApi& api() {
  static constexpr CudaApi kApi{
      [](int /*gpu*/) {
        return CudaStatus{.description = "this build has no CUDA back end; build it where nvcc is on the PATH"};
      },
      nullptr,
      nullptr,
      nullptr,
      nullptr,
      nullptr};
  return kApi;
}

}  // namespace vbc::kernels::cuda
