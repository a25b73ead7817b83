// Reweighing, with a vector for as many of an item's lanes as it holds.
// Included once for each instruction set by kernel_set.cpp, inside that set's namespace.

namespace reweighing {

using Real = EightVec;
using Truth = hn::Mask<Eight>;

HWY_INLINE Real each(float value) { return hn::Set(Eight(), value); }
HWY_INLINE Real fused(Real a, Real b, Real c) { return hn::MulAdd(a, b, c); }
HWY_INLINE Real larger(Real a, Real b) { return hn::Max(a, b); }
HWY_INLINE Real smaller(Real a, Real b) { return hn::Min(a, b); }
HWY_INLINE Real magnitude(Real a) { return hn::Abs(a); }
HWY_INLINE Real root(Real a) { return hn::Sqrt(a); }
HWY_INLINE Real choose(Truth which, Real a, Real b) { return hn::IfThenElse(which, a, b); }
HWY_INLINE bool all_of(Truth truth) { return hn::AllTrue(Eight(), truth); }
HWY_INLINE void add_lanes(Real values, float& sum) { sum += hn::GetLane(hn::SumOfLanes(Eight(), values)); }
HWY_INLINE Real load_apart(const float* first, size_t stride) {
  PerPoint values;
  VBC_UNROLL_BY(8)
  for (int lane = 0; lane < kStep; ++lane) values.at[lane] = first[lane * stride];
  return load(values, 0);
}

#define VBC_LANES HWY_INLINE
#include "common/reweighing-inl.hpp"
#undef VBC_LANES

}  // namespace reweighing

inline void reweigh(ReweighStage stage, const ReweighView& given, size_t first, size_t last) {
  VBC_ASSERT(last <= item_count(given, stage));
  const ReweighView view = given;  // no store can alias a copy
  for (size_t item = first; item < last; ++item) {
    for (int lane = 0; lane < kGroupSize; lane += kStep) reweighing::run_reweigh_stage(stage, view, item, lane);
  }
}
