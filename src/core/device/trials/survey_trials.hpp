// The trials of the kernels that survey a cage.
#pragma once

#include "device/kernel_trials.hpp"

namespace vbc {

std::vector<float> placed_nodes(const TrialDevice& device);
std::vector<float> chosen_simplices(const TrialDevice& device);

}  // namespace vbc
