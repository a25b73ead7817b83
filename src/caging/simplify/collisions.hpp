// What keeps a cage from folding over, or passing through itself.
#pragma once

#include "simplify/regions.hpp"

namespace vbc::caging {

/// Whether the fan stays `gap` from the faces that it does not touch, folds onto none that it does, and swallows none.
/// If not, it adds to `limits` where it knows a way out.
bool is_free_of_collisions(const Surface& surface, const Edit& edit, const Vec3& apex, double gap,
                           std::vector<HalfSpace>& limits);

}  // namespace vbc::caging
