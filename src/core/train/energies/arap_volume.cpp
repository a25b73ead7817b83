#include <numeric>

#include "base/geometry/rotation.hpp"
#include "train/energies/arap.hpp"
#include "weights/cage/sampling.hpp"

namespace vbc {
namespace {

class VolumeArap final : public ArapObjective {
 public:
  VolumeArap(const Cage& cage, const std::vector<Points>& poses, const ArapRates& rates)
      : cage_(cage),
        dimension_(cage.dimension()),
        poses_(centred(stack_poses(cage.data().box, poses, "the posed cage's vertices"))),
        rates_(rates) {}

  double measure(const Model& model, Compute compute) override {
    constexpr int kSamples = 4000;
    const std::vector<Vec3> centres =
        centres_of(sample_interior(cage_.data().domain, kSamples, kMeasuringStep, 1, compute.threads));
    const Points posed = apply_weights(
        model.weights(frames(cage_.data().box.from_unit(centres), kMeasuringStep), {.compute = compute}), poses_);
    Points gradient;
    return measured_ = energy(posed, posed, kMeasuringStep, gradient);
  }

  double evaluate(Step& step) override {
    PairedPositions positions(step,
                              frames(step.interior_points(2 * rates_.batch_size / (dimension_ + 1)), kTrainingStep),
                              poses_, rates_.estimates);
    const Points mean = positions.mean();
    std::vector<Points> gradients(positions.count());
    double loss = 0;
    for (int which = 0; which < positions.count(); ++which)
      loss += energy(positions.for_gradient(which), mean, kTrainingStep, gradients[which]) / positions.count();
    positions.backward(gradients);
    if (rates_.smoothness > 0) step.add_smoothness(rates_.smoothness * measured_, rates_.batch_size / 4);
    return loss;
  }

  [[nodiscard]] std::string name() const override { return "arap_volume"; }

  [[nodiscard]] PoseLoss batches(uint64_t seed) const override {
    const auto draw = [this, seed](int step, std::span<const kernels::Ball> interior) {
      kernels::Random random(seed, step, ~uint64_t{0});
      const int count = 2 * rates_.batch_size / (dimension_ + 1);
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
    return {{}, 0, 0, draw, poses_};
  }

 private:
  // Over a longer step the raw field's jumps add less noise to the estimates.
  static constexpr double kMeasuringStep = 0.005, kTrainingStep = 0.02;

  /// Each point, followed by a step from it along each axis.
  [[nodiscard]] Points frames(const Points& centres, double step) const {
    Points points(centres.rows() * (dimension_ + 1), dimension_);
    for (Eigen::Index row = 0; row < points.rows(); ++row) {
      points.row(row) = centres.row(row / (dimension_ + 1));
      if (const Eigen::Index axis = row % (dimension_ + 1) - 1; axis >= 0)
        points(row, axis) += step * cage_.data().box.size;
    }
    return points;
  }

  [[nodiscard]] Eigen::Matrix3d jacobian(const Points& posed, Eigen::Index row, Eigen::Index pose, double step) const {
    Eigen::Matrix3d result = Eigen::Matrix3d::Identity();
    for (int axis = 0; axis < dimension_; ++axis)
      result.col(axis) = (position(posed, row + 1 + axis, pose) - position(posed, row, pose)) / step;
    return result;
  }

  /// The mean of ‖J − R‖² / dimension, with J from `posed` and R the best fit to `for_rotations`.
  double energy(const Points& posed, const Points& for_rotations, double step, Points& gradient) const {
    gradient.setZero(posed.rows(), posed.cols());
    const double weight = 3.0 * (dimension_ + 1) / static_cast<double>(posed.size() * dimension_);
    double total = 0;
    for (Eigen::Index row = 0; row < posed.rows(); row += dimension_ + 1) {
      for (Eigen::Index pose = 0; pose < posed.cols() / 3; ++pose) {
        const Eigen::Matrix3d strain =
            jacobian(posed, row, pose, step) - best_rotation(jacobian(for_rotations, row, pose, step), dimension_);
        total += weight * strain.squaredNorm();
        for (int axis = 0; axis < dimension_; ++axis) {
          position(gradient, row + 1 + axis, pose) += 2 * weight / step * strain.col(axis);
          position(gradient, row, pose) -= 2 * weight / step * strain.col(axis);
        }
      }
    }
    return total;
  }

  Cage cage_;
  int dimension_;
  Points poses_;
  ArapRates rates_;
  double measured_ = 0;
};

}  // namespace

std::unique_ptr<ArapObjective> make_volume_arap(const Cage& cage, const std::vector<Points>& poses,
                                                const ArapRates& rates) {
  return std::make_unique<VolumeArap>(cage, poses, rates);
}

}  // namespace vbc
