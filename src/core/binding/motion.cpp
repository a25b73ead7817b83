// Deforms in double precision, although the weights have single precision: their error scales only the motion.
#include <Eigen/LU>

#include "binding/binding_data.hpp"
#include "binding/tiles/pack.hpp"
#include "vbc/text.hpp"

namespace vbc {

Points Binding::move(const Points& points, const Points& posed_cage, int threads) const {
  const CageData& cage = data_->cage.data();
  check_pose(cage, posed_cage);
  const int columns = data_->playable.columns;
  check_mesh(points);
  const auto rest = [&](int row) { return in_columns(cage.box, cage.vertices, row, columns); };
  Points motions = Points::Zero(cage.vertices.rows(), columns);
  const PointArray motion = PointArray::of(motions);
  Vec3 middle = Vec3::Zero(), shift = middle;
  const auto count = static_cast<double>(cage.columns.size());
  for (const int column : cage.columns) {
    const Vec3 from = rest(column), to = in_columns(cage.box, posed_cage, column, columns);
    // A cage from a binary file is read as the decimals that it was rounded from, and a pose is not.
    if (from.cast<float>().cast<double>() != to || (to - from).norm() > 4e-7 * cage.box.size)
      motion.set(column, to - from);
    middle += from / count;
    shift += motion.get(column) / count;
  }

  // The weights reproduce an affine motion, so that part needs none of them. In a local edit it would only add noise.
  Eigen::Matrix3d spread = 1e-12 * count * cage.box.size * cage.box.size * Eigen::Matrix3d::Identity(),
                  slope = Eigen::Matrix3d::Zero();
  for (const int column : cage.columns) {
    const Vec3 offset = rest(column) - middle;
    spread += offset * offset.transpose();
    slope += motion.get(column) * offset.transpose();
  }
  slope *= spread.inverse();
  const auto affine = [&](const Vec3& point) -> Vec3 { return shift + slope * (point - middle); };
  Points remainders = motions;
  for (const int column : cage.columns)
    PointArray::of(remainders).set(column, motion.get(column) - affine(rest(column)));
  const bool is_mostly_affine = remainders.cwiseAbs().maxCoeff() < 0.2 * motions.cwiseAbs().maxCoeff();

  Points moved(points.rows(), columns);
  vbc_play_job job{};
  job.posed_cage = PointArray::of(is_mostly_affine ? remainders : motions).as<vbc_play_input>();
  job.positions = PointArray::of(moved).as<vbc_play_output>();
  job.motions_only = 1;
  play_whole(*data_, job, threads);
  const PointArray result = PointArray::of(moved);
  auto held = data_->held.begin();
  for (size_t row = 0; row < result.rows && is_mostly_affine; ++row) {
    Vec3 point = PointArray::of(points).get(row);
    if (columns > cage.box.dimension) point[cage.box.axes[2]] = middle[cage.box.axes[2]];
    const double share = held != data_->held.end() && held->row == row ? (held++)->share : 1;
    result.set(row, result.get(row) + share * affine(point));
  }
  return moved += points;
}

}  // namespace vbc
