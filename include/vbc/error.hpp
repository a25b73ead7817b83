#pragma once

#include <stdexcept>

#if defined(__GNUC__)
#define VBC_API __attribute__((visibility("default")))
#else
#define VBC_API
#endif

namespace vbc {

/// Bad input, or work that could not be done. The message names the cause.
class VBC_API Error : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

}  // namespace vbc
