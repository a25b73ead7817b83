#pragma once

#include <gtest/gtest.h>

#include "cuda/emulated_backends.hpp"
#include "cuda/emulated_gpu.hpp"
#include "device/devices.hpp"

namespace vbc::test {

/// A suite that runs on the emulated GPU, and on a real one if there is any. The library uses that GPU meanwhile.
class OnEitherGpu : public testing::TestWithParam<bool> {
 protected:
  void SetUp() override {
    emulation::gpu = {};
    replace_cuda_api(api());
    if (!api().status(0).usable) GTEST_SKIP() << "no GPU: " << api().status(0).description;
  }
  void TearDown() override { replace_cuda_api(kernels::cuda::api()); }

  static bool is_emulated() { return GetParam(); }
  static const kernels::CudaApi& api() { return is_emulated() ? kernels::emulated::api() : kernels::cuda::api(); }
};

#define VBC_RUN_ON_EITHER_GPU(Suite)                   \
  INSTANTIATE_TEST_SUITE_P(On, Suite, testing::Bool(), \
                           [](const auto& emulated) { return emulated.param ? "emulation" : "gpu"; })

}  // namespace vbc::test
