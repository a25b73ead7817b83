#include "compare/figures.hpp"

#include "weights/cage/sampling.hpp"

namespace vbc::compare {
namespace {

constexpr double kStep = 0.0025;

struct Segment {
  double change;
  Vec3 start, end;
};

/// Halves the steepest segments towards their larger change. What remains after ten halvings is a discontinuity.
double largest_jump(const WeightsAt& field, std::vector<Segment> segments) {
  std::ranges::sort(segments, std::greater(), &Segment::change);
  segments.resize(std::min<size_t>(segments.size(), 500));
  for (int halving = 0; halving < 10; ++halving) {
    std::vector<Vec3> points;
    for (const Segment& segment : segments)
      points.insert(points.end(), {segment.start, (segment.start + segment.end) / 2, segment.end});
    const Eigen::MatrixXf weights = field(points);
    for (Eigen::Index at = 0; at < weights.cols(); at += 3) {
      const double first = (weights.col(at + 1) - weights.col(at)).lpNorm<1>(),
                   second = (weights.col(at + 2) - weights.col(at + 1)).lpNorm<1>();
      segments[at / 3] =
          first > second ? Segment{first, points[at], points[at + 1]} : Segment{second, points[at + 1], points[at + 2]};
    }
  }
  return std::ranges::max(segments, {}, &Segment::change).change / 2;
}

/// Also lists each sample's steepest difference.
Figures sample_figures(const WeightsAt& field, const Domain& domain, const std::vector<kernels::Ball>& balls,
                       std::vector<Segment>& segments) {
  const int dimension = domain.dimension();
  const Eigen::Matrix3Xd vertices = as_columns(domain.vertices());
  double tv = 0, wtv = 0, dirichlet = 0, support = 0, least = 1, partition = 0, reproduction = 0;
  constexpr size_t kBlock = 4096;
  for (size_t first = 0; first < balls.size(); first += kBlock) {
    std::vector<Vec3> points;
    for (size_t index = first; index < std::min(first + kBlock, balls.size()); ++index) {
      const Vec3 centre = to_double(balls[index].centre);
      points.push_back(centre);
      for (int axis = 0; axis < dimension; ++axis)
        points.emplace_back(centre + std::min<double>(kStep, balls[index].radius / 2) * Vec3::Unit(axis));
    }
    const Eigen::MatrixXd weights = field(points).cast<double>();
    for (Eigen::Index at = 0; at < weights.cols(); at += dimension + 1) {
      const Eigen::MatrixXd changes = weights.middleCols(at + 1, dimension).colwise() - weights.col(at);
      const Eigen::ArrayXd slopes = changes.rowwise().norm() / (points[at + 1] - points[at]).norm();
      tv += slopes.sum();
      wtv +=
          (slopes * (0.1 + 0.9 * (vertices.colwise() - points[at]).colwise().squaredNorm().transpose().array())).sum();
      dirichlet += slopes.square().sum();
      support += static_cast<double>((weights.col(at).array().abs() > kLeastSupport).count());
      least = std::min(least, weights.col(at).minCoeff());
      partition = std::max(partition, std::abs(weights.col(at).sum() - 1));
      reproduction = std::max(reproduction, (vertices * weights.col(at) - points[at]).norm());
      Eigen::Index axis = 0;
      const double change = changes.cwiseAbs().colwise().sum().maxCoeff(&axis);
      segments.push_back({change, points[at], points[at + 1 + axis]});
    }
  }
  const auto count = static_cast<double>(balls.size());
  return {{"tv", tv / count},
          {"wtv", wtv / count},
          {"dirichlet", dirichlet / count},
          {"support", support / count},
          {"min_weight", least},
          {"partition_error", partition},
          {"reproduction_error", reproduction}};
}

}  // namespace

WeightsAt model_field(const Model& model, const WeightOptions& options) {
  return [model, options](std::span<const Vec3> points) {
    const CageData& cage = model.cage().data();
    const Eigen::MatrixXf weights = model.weights(cage.box.from_unit({points.begin(), points.end()}), options);
    return Eigen::MatrixXf(weights(Eigen::indexing::all, cage.columns).transpose());
  };
}

Figures field_figures(const WeightsAt& field, const Domain& domain, const std::vector<kernels::Ball>& balls) {
  std::vector<Segment> segments;
  Figures figures = sample_figures(field, domain, balls, segments);
  figures.emplace_back("largest_jump", largest_jump(field, std::move(segments)));
  return figures;
}

double whole_wtv(const WeightsAt& field, const Domain& domain, int samples, int threads) {
  constexpr double kRim = 5e-5;  // nearer still, single precision cannot resolve a difference
  std::vector<Segment> unused;
  const Figures figures = sample_figures(field, domain, sample_interior(domain, samples, kRim, 1, threads), unused);
  return std::ranges::find(figures, "wtv", &Figures::value_type::first)->second;
}

}  // namespace vbc::compare
