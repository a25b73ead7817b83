#pragma once

#include "cuda/cuda_backend.hpp"

namespace vbc::kernels::VBC_CUDA_NAMESPACE {

std::unique_ptr<Surveyor> make_surveyor(const CageArrays& cage, int gpu);

}  // namespace vbc::kernels::VBC_CUDA_NAMESPACE
