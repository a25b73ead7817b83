#pragma once

#include "cuda/cuda_backend.hpp"

// Copies of the back end; CMakeLists.txt says how the last three are damaged.
namespace vbc::kernels {
namespace emulated {
const CudaApi& api();
}
namespace without_barrier {
const CudaApi& api();
}
namespace without_warp_barrier {
const CudaApi& api();
}
namespace with_shifted_index {
const CudaApi& api();
}
}  // namespace vbc::kernels
