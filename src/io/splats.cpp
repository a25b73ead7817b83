#include "io/splats.hpp"

#include <Eigen/QR>
#include <Eigen/SVD>
#include <utility>

namespace vbc::io {
namespace {

using Eigen::Matrix3d;
constexpr int kBasisSize = 15, kDirectionCount = 7;
using Samples = Eigen::Matrix<double, kDirectionCount, kBasisSize>;

/// Turns pairs of columns until they are perpendicular (one-sided Jacobi), which keeps axes · axesᵀ. Unlike the
/// covariance's eigenvectors, this is accurate for the thinnest splat, and each axis stays near what it was.
void make_perpendicular(Matrix3d& axes) {
  for (int turn = 0, settled = 0; turn < 30 && settled < 3; ++turn) {
    auto first = axes.col(turn % 3), second = axes.col((turn + 1) % 3);
    const double overlap = first.dot(second), a = first.squaredNorm(), b = second.squaredNorm();
    if (overlap * overlap <= 1e-11 * a * b) {
      ++settled;
      continue;
    }
    settled = 1;
    const double ratio = (b - a) / (2 * overlap),
                 tangent = std::copysign(1 / (std::abs(ratio) + std::sqrt(1 + ratio * ratio)), ratio);
    const double cosine = 1 / std::sqrt(1 + tangent * tangent);
    const Vec3 turned = cosine * (first - tangent * second);
    second = cosine * (tangent * first + second);
    first = turned;
  }
}

void deform_shape(const Matrix3d& jacobian, Splat& splat) {
  const Eigen::Vector4d& given = splat.rotation;
  const Eigen::Quaterniond rest = Eigen::Quaterniond(given[0], given[1], given[2], given[3]).normalized();
  // Scales are taken from the largest, so that none overflows.
  const double largest = splat.log_scales.head(splat.scale_count).maxCoeff();
  Vec3 scales = (splat.log_scales.array() - largest).max(-60).exp();
  if (splat.scale_count == 2) scales.z() = 0;
  Matrix3d axes = jacobian * rest.toRotationMatrix() * scales.asDiagonal();
  make_perpendicular(axes);
  const Vec3 lengths = axes.colwise().norm();
  int longest = 0, shortest = 0;
  lengths.maxCoeff(&longest);
  lengths.minCoeff(&shortest);
  if (!axes.allFinite() || longest == shortest) shortest = (longest + 1) % 3;
  if (!axes.allFinite() || lengths[longest] == 0) return;
  const int middle = 3 - longest - shortest;
  axes.col(longest) /= lengths[longest];
  axes.col(middle) =
      lengths[middle] > 0 ? Vec3(axes.col(middle) / lengths[middle]) : Vec3(axes.col(longest)).unitOrthogonal();
  axes.col(shortest) = axes.col((shortest + 1) % 3).cross(axes.col((shortest + 2) % 3));
  const Eigen::Quaterniond turned(axes);
  splat.rotation = Eigen::Vector4d(turned.w(), turned.x(), turned.y(), turned.z()) * (turned.dot(rest) < 0 ? -1 : 1);
  splat.log_scales = largest + lengths.array().max(1e-30).log();
}

/// The orthogonal factor of the polar decomposition, by Newton's method where that is safe.
Matrix3d rotation_of(const Matrix3d& jacobian) {
  Matrix3d estimate = jacobian * (std::sqrt(3.0) / jacobian.norm());
  for (int round = 0; round < 12 && std::abs(estimate.determinant()) > 1e-3; ++round) {
    const Matrix3d next = (estimate + estimate.inverse().transpose()) / 2;
    if ((next - std::exchange(estimate, next)).squaredNorm() < 1e-7) return estimate;
  }
  const Eigen::JacobiSVD<Matrix3d> parts(jacobian, Eigen::ComputeFullU | Eigen::ComputeFullV);
  return parts.matrixU() * parts.matrixV().transpose();
}

/// The real spherical harmonics of degrees 1 to 3, in the splats' order and signs, for each direction.
Samples harmonics_at(const Eigen::Matrix<double, kDirectionCount, 3>& directions) {
  using Column = Eigen::Array<double, kDirectionCount, 1>;
  const Column x = directions.col(0), y = directions.col(1), z = directions.col(2), xx = x * x, yy = y * y, zz = z * z;
  // Each degree is turned on its own, so a factor that all of its members share is left out.
  const double root_12 = std::sqrt(12.0), root_10 = std::sqrt(10.0), root_6 = std::sqrt(6.0), root_60 = std::sqrt(60.0);
  Samples samples;
  samples << -y, z, -x,  //
      root_12 * x * y, -root_12 * y * z, 2 * zz - xx - yy, -root_12 * x * z, root_12 / 2 * (xx - yy),
      -root_10 * y * (3 * xx - yy), 2 * root_60 * x * y * z, -root_6 * y * (4 * zz - xx - yy),
      2 * z * (2 * zz - 3 * xx - 3 * yy), -root_6 * x * (4 * zz - xx - yy), root_60 * z * (xx - yy),
      -root_10 * x * (xx - 3 * yy);
  return samples;
}

/// A degree's coefficients follow from its values in a few directions.
struct Sampling {
  Eigen::Matrix<double, kDirectionCount, 3> directions;
  Eigen::Matrix<double, kBasisSize, kDirectionCount> to_coefficients;

  Sampling() {
    directions << 0.9, 0.3, 0.1, -0.2, 0.9, 0.3, 0.1, -0.3, 0.9, 0.6, 0.6, 0.6, -0.6, 0.3, 0.7, 0.7, -0.6, 0.3, 0.3,
        0.8, -0.5;
    directions.rowwise().normalize();
    const Samples samples = harmonics_at(directions);
    for (int degree = 1; degree <= 3; ++degree) {
      const int first = degree * degree - 1, count = 2 * degree + 1;
      to_coefficients.middleRows(first, count) =
          Eigen::MatrixXd(samples.middleCols(first, count)).completeOrthogonalDecomposition().pseudoInverse();
    }
  }
};

template <int kDegree>
void turn_degree(const Sampling& sampling, const Samples& turned, Splat& splat) {
  constexpr int kFirst = kDegree * kDegree - 1, kCount = 2 * kDegree + 1;
  const int per_colour = splat.harmonic_count / 3;
  if (per_colour < kFirst + kCount) return;
  Eigen::Map<Eigen::Matrix<double, kCount, 3>, 0, Eigen::OuterStride<>> coefficients(&splat.harmonics[kFirst],
                                                                                     Eigen::OuterStride<>(per_colour));
  const Eigen::Matrix<double, kDirectionCount, 3> values = turned.middleCols<kCount>(kFirst).lazyProduct(coefficients);
  coefficients = sampling.to_coefficients.middleRows<kCount>(kFirst).lazyProduct(values);
}

}  // namespace

void deform_splat(const Matrix3d& jacobian, Splat& splat) {
  if (!jacobian.allFinite()) return;
  if (splat.scale_count >= 2) deform_shape(jacobian, splat);
  if (splat.harmonic_count == 0 || !can_turn_harmonics(splat.harmonic_count)) return;
  static const Sampling kSampling;
  // The colour towards a direction is what it was towards that direction turned back.
  const Samples turned = harmonics_at(kSampling.directions * rotation_of(jacobian));
  turn_degree<1>(kSampling, turned, splat);
  turn_degree<2>(kSampling, turned, splat);
  turn_degree<3>(kSampling, turned, splat);
}

}  // namespace vbc::io
