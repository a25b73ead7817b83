// Linked with the program's objects, this gives it an emulated GPU. VBC_FAULT_AT is the kernel launch that fails.
#include <cstdlib>

#include "cuda/emulated_backends.hpp"
#include "cuda/emulated_gpu.hpp"
#include "device/devices.hpp"

extern "C" int __real_main(int count, char** words);  // NOLINT(bugprone-reserved-identifier): the linker's names

extern "C" int __wrap_main(int count, char** words) {  // NOLINT(bugprone-reserved-identifier)
  vbc::replace_cuda_api(vbc::kernels::emulated::api());
  if (const char* launch = std::getenv("VBC_FAULT_AT"))
    vbc::emulation::gpu.launches_until_fault = static_cast<int>(std::strtol(launch, nullptr, 10));
  return __real_main(count, words);
}
