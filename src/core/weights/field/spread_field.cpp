#include "weights/field/spread_field.hpp"

#include "host/parallel.hpp"
#include "weights/cage/character.hpp"

namespace vbc {
namespace {

/// One point's entries in its group.
struct PointEntries {
  kernels::GroupChunk& chunk;
  size_t first, last, lane;
  const std::vector<Vec3>& cage;

  [[nodiscard]] float& weight(size_t at) const { return chunk.values[at].at[lane]; }
  [[nodiscard]] const Vec3& vertex(size_t at) const { return cage[chunk.vertices[at]]; }
  [[nodiscard]] Vec3 slope(size_t at) const {
    return {chunk.slopes[at].x.at[lane], chunk.slopes[at].y.at[lane], chunk.slopes[at].z.at[lane]};
  }

  /// From the point to what the weights reproduce.
  [[nodiscard]] Vec3 miss(const Vec3& point) const {
    Vec3 sum = Vec3::Zero();
    for (size_t at = first; at < last; ++at) sum += weight(at) * (vertex(at) - point);
    return sum;
  }

  /// Scales each weight by a linear function of its vertex, until they reproduce the point. No weight changes its sign
  /// unless the point is beyond all of its vertices.
  void tilt_to(const Vec3& point) const {
    constexpr int kMostRounds = 8;
    for (int round = 1; round <= kMostRounds; ++round) {
      Eigen::Matrix4d moments = Eigen::Vector4d(1e-12, 1e-12, 1e-12, 0).asDiagonal();
      Eigen::Vector4d lacking = Eigen::Vector4d::UnitW();
      for (size_t at = first; at < last; ++at) {
        if (weight(at) == 0) continue;
        const Eigen::Vector4d lever = (vertex(at) - point).homogeneous();
        moments += std::abs(weight(at)) * lever * lever.transpose();
        lacking -= weight(at) * lever;
      }
      if (lacking.norm() < 2e-7) return;
      const Eigen::Vector4d tilt = moments.inverse() * lacking;
      for (size_t at = first; at < last; ++at) {
        const double change = tilt.dot((vertex(at) - point).homogeneous());
        const bool keeps_sign = round < kMostRounds - 1 && weight(at) > 0;
        weight(at) += static_cast<float>(std::abs(weight(at)) * (keeps_sign ? std::max(change, -0.7) : change));
      }
    }
  }

  /// By the chain rule, for the inverse of the cage's own map from the spread pose to the one at rest.
  void take_slopes_to_rest(const Vec3& point, const Eigen::Matrix3d& guess) const {
    Eigen::Matrix3d forward = Eigen::Matrix3d::Zero();
    for (size_t at = first; at < last; ++at) forward += (vertex(at) - point) * slope(at).transpose();
    const Eigen::Matrix3d back = (forward * guess).determinant() > 0.05 ? Eigen::Matrix3d(forward.inverse()) : guess;
    for (size_t at = first; at < last; ++at) {
      const kernels::Float3 turned = to_float(back.transpose() * slope(at));
      chunk.slopes[at].x.at[lane] = turned.x;
      chunk.slopes[at].y.at[lane] = turned.y;
      chunk.slopes[at].z.at[lane] = turned.z;
    }
  }
};

class SpreadField final : public Field {
 public:
  SpreadField(std::unique_ptr<const Field> given, Cage at_rest)
      : Field(given->formula()), given_(std::move(given)), at_rest_(std::move(at_rest)) {}

  [[nodiscard]] PointWeights weigh(std::span<const Vec3> points, Compute chosen, bool slopes) const override {
    std::vector<Character::Place> places(points.size());
    parallel_for(
        points.size(), chosen.threads,
        [&](size_t row) { places[row] = at_rest_.data().character->spread_place(points[row]); }, 256);
    settle_deep_points(points, places, chosen);
    std::vector<Vec3> spread(points.size());
    std::ranges::transform(places, spread.begin(), &Character::Place::point);
    PointWeights result = given_->weigh(spread, chosen, slopes);
    for_each_point(result, chosen.threads, [&](size_t row, const PointEntries& entries) {
      if (slopes) entries.take_slopes_to_rest(points[row], places[row].linear);
      entries.tilt_to(points[row]);
    });
    for (OutsidePoint& point : result.outside) point.distance *= formula().cage().data().box.size;
    return result;
  }

  [[nodiscard]] const Cage& cage() const override { return at_rest_; }

  [[nodiscard]] std::unique_ptr<Stepper> stepper(kernels::Training& training,
                                                 const StepperOptions& options) const override {
    return given_->stepper(training, options);
  }
  [[nodiscard]] std::unique_ptr<const Field> over(const RawFormula& formula) const override {
    return make_spread_field(given_->over(formula), at_rest_);
  }
  [[nodiscard]] std::unique_ptr<const Field> raw() const override { return make_spread_field(given_->raw(), at_rest_); }

  [[nodiscard]] FieldTraits traits() const override {
    FieldTraits traits = given_->traits();
    traits.takes_batches = false;
    return traits;
  }

  void describe(ModelInfo& info) const override { given_->describe(info); }
  void add_tensors(io::TensorWriter& writer) const override { given_->add_tensors(writer); }

 private:
  template <class Visit>
  void for_each_point(PointWeights& weighed, int threads, const Visit& visit) const {
    parallel_for(weighed.weights.chunks.size(), threads, [&](size_t index) {
      kernels::GroupChunk& chunk = weighed.weights.chunks[index];
      for (size_t slot = 0; slot < chunk.rows.size(); ++slot) {
        const size_t group = slot / kernels::kGroupSize;
        visit(chunk.rows[slot], PointEntries{chunk, chunk.starts[group], chunk.starts[group + 1],
                                             slot % kernels::kGroupSize, at_rest_.data().domain.vertices()});
      }
    });
  }

  /// The nearest point of the surface jumps in the middle of a limb. So a point off the surface goes on to the place
  /// that the cage itself takes back to it, which does not jump.
  void settle_deep_points(std::span<const Vec3> points, std::vector<Character::Place>& places, Compute chosen) const {
    constexpr double kShallow = 1e-3, kDeep = 1e-2;
    std::vector<size_t> rows;
    for (size_t row = 0; row < points.size(); ++row) {
      if (places[row].depth > kShallow) rows.push_back(row);
    }
    std::vector<Vec3> spread(rows.size());
    for (int round = 0; round < 3 && !rows.empty(); ++round) {
      std::ranges::transform(rows, spread.begin(), [&](size_t row) { return places[row].point; });
      PointWeights weighed = given_->weigh(spread, chosen, false);
      for_each_point(weighed, chosen.threads, [&](size_t at, const PointEntries& entries) {
        Character::Place& place = places[rows[at]];
        place.point -=
            std::min((place.depth - kShallow) / kDeep, 1.0) * (place.linear * entries.miss(points[rows[at]]));
      });
    }
  }

  std::unique_ptr<const Field> given_;
  Cage at_rest_;
};

}  // namespace

std::unique_ptr<const Field> make_spread_field(std::unique_ptr<const Field> given, const Cage& at_rest) {
  return std::make_unique<const SpreadField>(std::move(given), at_rest);
}

}  // namespace vbc
