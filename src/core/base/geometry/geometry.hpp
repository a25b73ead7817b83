// Floating-point geometry. A 2D shape has z = 0, and its facets and simplices repeat their last corner.
#pragma once

#include <Eigen/Geometry>
#include <array>
#include <numbers>
#include <span>
#include <vector>

#include "common/survey/exact.hpp"

namespace vbc {

namespace exact = kernels::exact;
using Vec3 = Eigen::Vector3d;
using Box = Eigen::AlignedBox3d;
/// A piece of the boundary: an edge with the inside on its left, or a triangle that is anticlockwise from outside.
using kernels::Facet;
using kernels::opposite_face;
using kernels::Simplex;
using Triangle = std::array<Vec3, 3>;

constexpr double kDegree = std::numbers::pi / 180;

inline kernels::Float3 to_float(const Vec3& point) {
  return {static_cast<float>(point.x()), static_cast<float>(point.y()), static_cast<float>(point.z())};
}
inline Vec3 to_double(kernels::Float3 point) { return {point.x, point.y, point.z}; }
inline kernels::Double3 to_triple(const Vec3& point) { return {point.x(), point.y(), point.z()}; }
inline Vec3 to_vector(const kernels::Double3& point) { return {point.x, point.y, point.z}; }

inline Box box_around(const Vec3& centre, double radius) { return {centre.array() - radius, centre.array() + radius}; }

inline Triangle corners_of(const std::vector<Vec3>& vertices, const Facet& facet) {
  return {vertices[facet[0]], vertices[facet[1]], vertices[facet[2]]};
}

inline Vec3 interpolate(const Triangle& corners, const Vec3& weights) {
  return weights[0] * corners[0] + weights[1] * corners[1] + weights[2] * corners[2];
}

/// The barycentric coordinates of the point's projection onto the facet's line or plane.
Vec3 project_onto_facet(const Triangle& corners, int dimension, const Vec3& point);

/// The barycentric coordinates of the facet's closest point.
Vec3 closest_on_facet(const Triangle& corners, int dimension, const Vec3& point);

/// Outward, with the facet's length, or twice its area, as its length.
Vec3 facet_normal(const Triangle& corners, int dimension);

/// The signed angle or solid angle of a facet as a share of a full turn.
double facet_winding(const Triangle& corners, int dimension, const Vec3& point);

/// The sum of facet_winding: 1 inside a closed surface, 0 outside.
double winding_number(const std::vector<Vec3>& vertices, const std::vector<Facet>& facets, int dimension,
                      const Vec3& point);

/// The points' indices along a Z-order curve through the unit box.
std::vector<uint32_t> morton_order(std::span<const Vec3> points);

}  // namespace vbc
