#include "formats/splats/splats.hpp"

#include <Eigen/LU>
#include <Eigen/SVD>
#include <utility>

namespace vbc::io {
namespace {

using Eigen::Matrix3d;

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

/// A degree's coefficients follow from its values in as many directions.
template <int kOrder>
class Harmonics {
 public:
  static constexpr int kFirst = kOrder * kOrder - 1, kCount = 2 * kOrder + 1;
  using Square = Eigen::Matrix<double, kCount, kCount>;
  using Directions = Eigen::Matrix<double, kCount, 3>;

  Harmonics() {
    Eigen::Matrix<double, 9, 3> all;
    all << 0.9, 0.3, 0.1, -0.2, 0.9, 0.3, 0.1, -0.3, 0.9, 0.6, 0.6, 0.6, -0.6, 0.3, 0.7, 0.7, -0.6, 0.3, 0.3, 0.8, -0.5,
        0.9, -0.1, -0.6, 0.2, -0.9, 0.8;
    directions_ = all.topRows<kCount>().rowwise().normalized();
    to_coefficients_ = Eigen::MatrixXd(at(directions_)).inverse();
  }

  /// The colour towards a direction is what it was towards that direction turned back.
  static void turn(const Matrix3d& rotation, Splat& splat) {
    static const Harmonics kOwn;
    const int per_colour = splat.harmonic_count / 3;
    if (per_colour < kFirst + kCount) return;
    Eigen::Map<Directions, 0, Eigen::OuterStride<>> coefficients(&splat.harmonics[kFirst],
                                                                 Eigen::OuterStride<>(per_colour));
    const Directions values = at(kOwn.directions_.lazyProduct(rotation)).lazyProduct(coefficients);
    coefficients = kOwn.to_coefficients_.lazyProduct(values);
  }

 private:
  /// The real spherical harmonics, in the splats' order and signs, without the factor that the whole degree shares.
  static Square at(const Directions& directions) {
    using Column = Eigen::Array<double, kCount, 1>;
    using std::sqrt;
    const Column x = directions.col(0), y = directions.col(1), z = directions.col(2), xx = x * x, yy = y * y,
                 zz = z * z;
    Square values;
    if constexpr (kOrder == 1) values << -y, z, -x;
    if constexpr (kOrder == 2)
      values << sqrt(12.0) * x * y, -sqrt(12.0) * y * z, 3 * zz - 1, -sqrt(12.0) * x * z, sqrt(3.0) * (xx - yy);
    if constexpr (kOrder == 3) {
      values << -sqrt(10.0) * y * (3 * xx - yy), sqrt(240.0) * x * y * z, -sqrt(6.0) * y * (5 * zz - 1),
          2 * z * (5 * zz - 3), -sqrt(6.0) * x * (5 * zz - 1), sqrt(60.0) * z * (xx - yy),
          -sqrt(10.0) * x * (xx - 3 * yy);
    }
    if constexpr (kOrder == 4) {
      values << sqrt(560.0) * x * y * (xx - yy), -sqrt(280.0) * y * z * (3 * xx - yy),
          sqrt(80.0) * x * y * (7 * zz - 1), -sqrt(40.0) * y * z * (7 * zz - 3), zz * (35 * zz - 30) + 3,
          -sqrt(40.0) * x * z * (7 * zz - 3), sqrt(20.0) * (xx - yy) * (7 * zz - 1),
          -sqrt(280.0) * x * z * (xx - 3 * yy), sqrt(35.0) * (xx * (xx - 3 * yy) - yy * (3 * xx - yy));
    }
    return values;
  }

  Directions directions_;
  Square to_coefficients_;
};

}  // namespace

void deform_splat(const Matrix3d& jacobian, Splat& splat) {
  if (!jacobian.allFinite()) return;
  if (splat.scale_count >= 2) deform_shape(jacobian, splat);
  if (splat.harmonic_count == 0 || !can_turn_harmonics(splat.harmonic_count)) return;
  const Matrix3d rotation = rotation_of(jacobian);
  Harmonics<1>::turn(rotation, splat);
  Harmonics<2>::turn(rotation, splat);
  Harmonics<3>::turn(rotation, splat);
  Harmonics<4>::turn(rotation, splat);
}

}  // namespace vbc::io
