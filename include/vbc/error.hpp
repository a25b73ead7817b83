#pragma once

#include <stdexcept>

#include "vbc/export.h"

namespace vbc {

/// Bad input, or work that could not be done. The message names the cause.
class VBC_API Error : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

/// The GPU failed, or ran out of memory. The same work may succeed on the CPU.
class VBC_API DeviceError : public Error {
 public:
  using Error::Error;
};

}  // namespace vbc
