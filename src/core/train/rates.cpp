#include "train/rates.hpp"

#include <algorithm>

namespace vbc {

std::function<double(int)> linear_decay(int steps, double decay_start) {
  return [=](int step) { return decay_start < 1 ? std::min(1.0, (1 - 1.0 * step / steps) / (1 - decay_start)) : 1.0; };
}

std::function<double(int)> stepwise_decay(int interval, int last) {
  return [=](int step) { return std::pow(0.8, std::div(std::min(step, last), interval).quot); };
}

}  // namespace vbc
