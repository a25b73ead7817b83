#pragma once

#include "common/compiler.hpp"

namespace vbc::kernels {

/// Treats denormal numbers as zero on this thread while it lives. Fading weights make many, and each is slow.
class FlushDenormals {
 public:
  FlushDenormals() : saved_(float_control()) { set_float_control(saved_ | kFlushDenormalBits); }
  FlushDenormals(const FlushDenormals&) = delete;
  FlushDenormals& operator=(const FlushDenormals&) = delete;
  ~FlushDenormals() { set_float_control(saved_); }

 private:
  uint64_t saved_;
};

}  // namespace vbc::kernels
