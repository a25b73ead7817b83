#pragma once

#include <vector>

#include "weights/cage/domain.hpp"

namespace vbc {

/// About `count` uniform points further than `margin` from the boundary, each with its distance, in Morton order.
/// A cage too thin for the margin gets a smaller one. Throws Error if the cage encloses nothing.
std::vector<kernels::Ball> sample_interior(const Domain& domain, int count, double margin, uint64_t seed, int threads);

std::vector<Vec3> centres_of(const std::vector<kernels::Ball>& balls);

}  // namespace vbc
