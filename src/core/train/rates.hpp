// Schedules for the learning rate.
#pragma once

#include <functional>

#include "vbc/model.hpp"

namespace vbc {

/// A factor of 1 that falls linearly to 0 from the share `decay_start` of the steps on.
std::function<double(int)> linear_decay(int steps, double decay_start);

/// A rate that falls by a fifth every `interval` steps up to step `last`, as in the paper.
std::function<double(int)> stepwise_decay(int interval, int last);

}  // namespace vbc
