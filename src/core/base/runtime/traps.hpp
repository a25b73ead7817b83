#pragma once

#include <cfenv>

namespace vbc {

/// An engine's debug build may trap floating-point exceptions. The kernels raise those on good input, in the lanes that
/// they then discard.
class MaskedTraps {
 public:
  MaskedTraps() { std::feholdexcept(&callers_); }
  MaskedTraps(const MaskedTraps&) = delete;
  MaskedTraps& operator=(const MaskedTraps&) = delete;
  ~MaskedTraps() { std::fesetenv(&callers_); }

 private:
  std::fenv_t callers_{};
};

}  // namespace vbc
