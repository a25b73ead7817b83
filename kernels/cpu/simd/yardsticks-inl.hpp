// The benchmarks' yardsticks, which have to be compiled for the same instruction sets as the kernels.
// Included once for each instruction set by kernel_set.cpp, inside that set's namespace.

inline double multiply_add_loop(int rounds) {
  const Floats d;
  constexpr int kChains = 12;
  volatile float opaque = 0.5F;  // or the compiler would work the answer out
  const auto factor = hn::Set(d, opaque);
  hn::Vec<Floats> sums[kChains];
  VBC_UNROLL_BY(12)
  for (auto& sum : sums) sum = hn::Set(d, opaque);
  for (int round = 0; round < rounds; ++round) {
    VBC_UNROLL_BY(12)
    for (auto& sum : sums) sum = hn::MulAdd(sum, factor, factor);
  }
  VBC_UNROLL_BY(12)
  for (const auto& sum : sums) opaque = hn::GetLane(sum);
  return 2.0 * kChains * kLanes * rounds;
}

inline float read_loop(std::span<const float> values) {
  const Floats d;
  constexpr size_t kChains = 8;
  hn::Vec<Floats> sums[kChains];
  VBC_UNROLL_BY(8)
  for (auto& sum : sums) sum = hn::Zero(d);
  for (size_t at = 0; at + kChains * kLanes <= values.size(); at += kChains * kLanes) {
    VBC_UNROLL_BY(8)
    for (size_t chain = 0; chain < kChains; ++chain)
      sums[chain] = sums[chain] + hn::Load(d, &values[at + chain * kLanes]);
  }
  auto total = hn::Zero(d);
  VBC_UNROLL_BY(8)
  for (const auto& sum : sums) total = total + sum;
  return hn::GetLane(hn::SumOfLanes(d, total));
}
