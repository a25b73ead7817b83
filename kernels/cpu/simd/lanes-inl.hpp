// The vector types of one instruction set, and small operations on them.
// Included once for each instruction set by kernel_set.cpp, inside that set's namespace.

namespace hn = hwy::HWY_NAMESPACE;
using Floats = hn::CappedTag<float, kWidthMultiple>;
constexpr int kLanes = hn::MaxLanes(Floats());
constexpr int kLineVectors = kWidthMultiple / kLanes;
constexpr int kRegisters = HWY_TARGET == HWY_AVX3 || HWY_TARGET == VBC_NEON_TARGET ? 32 : 16;

// For a group's points, and for a node's children or a leaf's simplices: narrow vectors take them in several steps.
static_assert(kGroupSize == kBvhWidth);
using Eight = hn::CappedTag<float, kGroupSize>;
using EightVec = hn::Vec<Eight>;
constexpr int kStep = hn::MaxLanes(Eight());

HWY_INLINE EightVec load(const PerPoint& values, int lane) { return hn::Load(Eight(), values.at + lane); }
HWY_INLINE void store(EightVec vector, PerPoint& values, int lane) { hn::Store(vector, Eight(), values.at + lane); }

/// e^x for |x| ≤ 80, to 2e-7 near 0 and 2e-6 at the ends, in half the instructions of Highway's.
HWY_INLINE EightVec exponential(EightVec x) {
  const Eight d;
  const hn::RebindToSigned<Eight> integers;
  // Adding 1.5·2²³ rounds to a whole number, which the sum holds in its low bits.
  const auto log2_e = hn::Set(d, std::numbers::log2e_v<float>), rounder = hn::Set(d, 0x1.8p23F);
  const auto shifted = hn::MulAdd(x, log2_e, rounder), rest = hn::MulAdd(x, log2_e, rounder - shifted);
  const auto linear = [&](float constant, float slope)
                          HWY_ATTR { return hn::MulAdd(hn::Set(d, slope), rest, hn::Set(d, constant)); };
  const auto square = rest * rest;
  const auto power =
      hn::MulAdd(hn::MulAdd(linear(0.00967169794F, 0.00132186725F), square, linear(0.24022238F, 0.0555089295F)), square,
                 linear(1, 0.693146856F));
  return hn::BitCast(d, hn::BitCast(integers, power) + hn::ShiftLeft<23>(hn::BitCast(integers, shifted)));
}
