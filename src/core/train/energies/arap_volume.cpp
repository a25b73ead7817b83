#include <numeric>

#include "base/geometry/rotation.hpp"
#include "train/energies/arap.hpp"
#include "train/energies/pose_cells.hpp"
#include "weights/cage/sampling.hpp"

namespace vbc {
namespace {

class VolumeArap final : public ArapEnergy {
 public:
  VolumeArap(const Cage& cage, const Points& poses) : cage_(cage), dimension_(cage.dimension()), poses_(poses) {}

  double measure(const Model& model, Compute compute) override {
    constexpr int kSamples = 4000;
    const std::vector<Vec3> centres =
        centres_of(sample_interior(cage_.data().domain, kSamples, kMeasuringStep, 1, compute.threads));
    const Points posed =
        apply_weights(model.weights(frames(cage_.data().box.from_unit(centres)), {.compute = compute}), poses_);
    // The mean of ‖J − R‖² / dimension.
    const Eigen::Index pose_count = poses_.cols() / 3;
    double total = 0;
    for (Eigen::Index row = 0; row < posed.rows(); row += dimension_ + 1) {
      for (Eigen::Index pose = 0; pose < pose_count; ++pose) {
        Eigen::Matrix3d jacobian = Eigen::Matrix3d::Identity();
        for (int axis = 0; axis < dimension_; ++axis)
          jacobian.col(axis) = (position(posed, row + 1 + axis, pose) - position(posed, row, pose)) / kMeasuringStep;
        total += (jacobian - best_rotation(jacobian, dimension_)).squaredNorm();
      }
    }
    return total / static_cast<double>(std::ssize(centres) * pose_count * dimension_);
  }

  [[nodiscard]] PoseCells cells(double stiffness, uint64_t seed, int threads) const override {
    return volume_arap_cells(cage_.data().domain, poses_.cols() / 3, seed, stiffness, threads);
  }

  [[nodiscard]] PoseLoss batches(uint64_t seed) const override {
    const auto draw = [this, seed](int step, std::span<const kernels::Ball> interior) {
      kernels::Random random(seed, step, ~uint64_t{0});
      const int count = 2 * kArapBatchSize / (dimension_ + 1);
      const double factor =
          3 / (static_cast<double>(poses_.cols()) * count * dimension_ * kTrainingStep * kTrainingStep);
      PoseCells cells;
      std::vector<int32_t> members(dimension_ + 1);
      for (int frame = 0; frame < count; ++frame) {
        std::iota(members.begin(), members.end(), static_cast<int32_t>(cells.points.size()));
        cells.add_cell(members, factor);
        const Vec3 centre = cells.points.emplace_back(to_double(interior[random.below(interior.size())].centre));
        for (int axis = 0; axis < dimension_; ++axis)
          cells.points.emplace_back(centre + kTrainingStep * Vec3::Unit(axis));
      }
      return cells;
    };
    return {0, 0, draw, poses_};
  }

 private:
  // Over a longer step the raw field's jumps add less noise to the estimates.
  static constexpr double kMeasuringStep = 0.005, kTrainingStep = 0.02;

  /// Each point, followed by a step from it along each axis.
  [[nodiscard]] Points frames(const Points& centres) const {
    Points points(centres.rows() * (dimension_ + 1), dimension_);
    for (Eigen::Index row = 0; row < points.rows(); ++row) {
      points.row(row) = centres.row(row / (dimension_ + 1));
      if (const Eigen::Index axis = row % (dimension_ + 1) - 1; axis >= 0)
        points(row, axis) += kMeasuringStep * cage_.data().box.size;
    }
    return points;
  }

  Cage cage_;
  int dimension_;
  Points poses_;
};

}  // namespace

std::unique_ptr<ArapEnergy> make_volume_arap(const Cage& cage, const Points& poses) {
  return std::make_unique<VolumeArap>(cage, poses);
}

}  // namespace vbc
