#pragma once

#include <memory>

#include "surveying.hpp"

namespace vbc::kernels::cpu {

std::unique_ptr<Surveyor> make_surveyor(const CageArrays& cage, int threads);

}  // namespace vbc::kernels::cpu
