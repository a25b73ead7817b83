// Linked into the Python module, this gives it an emulated GPU if VBC_EMULATE_GPU is set.
#include <cstdlib>

#include "cuda/emulated_backends.hpp"
#include "cuda/emulated_gpu.hpp"
#include "device/devices.hpp"

namespace {

bool emulate_if_asked() noexcept {
  if (std::getenv("VBC_EMULATE_GPU") == nullptr) return false;
  vbc::replace_cuda_api(vbc::kernels::emulated::api());
  vbc::emulation::gpu.reaches_host_memory = true;  // NumPy stands in for the libraries of GPU arrays
  return true;
}

[[maybe_unused]] const bool is_emulated = emulate_if_asked();

}  // namespace
