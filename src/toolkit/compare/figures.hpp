// Figures of merit for any coordinates; docs/quality.md defines them.
#pragma once

#include "compare/baselines.hpp"
#include "weights/cage/cage_data.hpp"

namespace vbc::compare {

using Figures = std::vector<std::pair<std::string, double>>;

constexpr double kLeastSupport = 1e-4;

inline Eigen::Matrix3Xd as_columns(const std::vector<Vec3>& points) {
  return Eigen::Matrix3Xd::Map(points[0].data(), 3, std::ssize(points));
}

/// Energies, support and the worst violation of each constraint, at the balls' centres.
Figures field_figures(const WeightsAt& field, const Domain& domain, const std::vector<kernels::Ball>& balls);

/// The weighted TV right up to the boundary, from that many samples. The differences shorten towards it.
double whole_wtv(const WeightsAt& field, const Domain& domain, int samples, int threads);

}  // namespace vbc::compare
