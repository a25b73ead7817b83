// Which vector instructions this processor and its operating system can run.
#pragma once

namespace vbc::kernels::cpu {

/// With FMA and BMI2.
bool has_avx2();
/// F, VL, DQ and BW.
bool has_avx512();

}  // namespace vbc::kernels::cpu
