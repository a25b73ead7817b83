#pragma once

#include "backend.hpp"
#include "cpu/kernel_set.hpp"

namespace vbc::kernels::cpu {

std::unique_ptr<Backend> make_backend(const KernelSet& kernels = default_kernel_set());

}  // namespace vbc::kernels::cpu
