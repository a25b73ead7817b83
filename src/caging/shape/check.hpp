// The last word on a cage. It shares nothing with the search but the distance between two triangles.
#pragma once

#include <string>

#include "shape/shape.hpp"

namespace vbc::caging {

constexpr double kLeastAngleDegrees = 12;

/// The first of a cage's promises that the boundary breaks, or nothing.
std::optional<std::string> find_fault(const Boundary& cage, const Shape& shape, double clearance, int threads);

}  // namespace vbc::caging
