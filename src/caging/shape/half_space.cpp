// Seidel's incremental method (1991): where a new half-space excludes the best point so far, the next lies on its
// plane.
#include "shape/half_space.hpp"

namespace vbc::caging {
namespace {

/// `point` is the nearest one on `fixed` planes, and `free` projects onto the directions along all of them.
std::optional<Vec3> nearest_on_planes(const Vec3& point, const Eigen::Matrix3d& free, int fixed,
                                      std::span<const HalfSpace> limits) {
  constexpr double kRounding = 1e-12;
  std::optional<Vec3> best = point;
  for (size_t index = 0; index < limits.size() && best; ++index) {
    const HalfSpace& limit = limits[index];
    if (limit.height(*best) >= -kRounding) continue;
    const Vec3 along = free * limit.normal;
    const double squared_length = along.squaredNorm();
    if (fixed == 3 || squared_length < kRounding) return std::nullopt;
    best = nearest_on_planes(point - along * limit.height(point) / squared_length,
                             free - along * along.transpose() / squared_length, fixed + 1, limits.first(index));
  }
  return best;
}

}  // namespace

std::optional<Vec3> nearest_within(const Vec3& target, std::span<const HalfSpace> limits) {
  return nearest_on_planes(target, Eigen::Matrix3d::Identity(), 0, limits);
}

}  // namespace vbc::caging
