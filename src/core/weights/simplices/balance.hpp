#pragma once

#include <vector>

#include "vbc/settings.hpp"
#include "weights/cage/domain.hpp"

namespace vbc {

/// Shares c_j ≥ 0 that make the simplices a mix of triangulations: both sides of each interior face carry the same
/// total, and each of the cage's facets carries one. Then Σ c_j·λ_j is continuous. Of all such shares these are the
/// nearest to a preference for short, fat simplices. Where the cage allows no exact balance, a few faces stay off.
std::vector<double> balanced_shares(const Domain& domain, const std::vector<Simplex>& simplices,
                                    const Settings::Simplices& settings, int threads);

}  // namespace vbc
