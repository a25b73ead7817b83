#include "caging/clouds.hpp"

#include <algorithm>
#include <nanoflann.hpp>

#include "runtime/parallel.hpp"
#include "vbc/text.hpp"
#include "vbc/watch.hpp"

namespace vbc {
namespace {

constexpr size_t kNeighbourCount = 8;

/// Finds a point's nearest neighbours.
class Neighbours {
 public:
  struct Found {
    // The first is the point itself.
    std::array<uint32_t, kNeighbourCount + 1> points;
    std::array<double, kNeighbourCount + 1> squared_distances;
    size_t count;

    [[nodiscard]] double radius() const { return std::sqrt(squared_distances[count - 1]); }
  };

  explicit Neighbours(std::span<const Vec3> points) : source_{points}, tree_(3, source_) {}

  [[nodiscard]] Found of(size_t point) const {
    Found found{};
    found.count = tree_.knnSearch(source_.points[point].data(), found.points.size(), found.points.data(),
                                  found.squared_distances.data());
    return found;
  }

  /// The radius that holds the neighbours, for that share of the points.
  [[nodiscard]] double usual_radius(double share, int threads) const {
    const size_t stride = 1 + source_.points.size() / 4096;
    std::vector<double> radii((source_.points.size() + stride - 1) / stride);
    parallel_for(
        radii.size(), threads, [&](size_t index) { radii[index] = of(index * stride).radius(); }, 64);
    std::ranges::sort(radii);
    return radii[static_cast<size_t>(share * static_cast<double>(radii.size()))];
  }

 private:
  struct Source {
    std::span<const Vec3> points;

    [[nodiscard]] size_t kdtree_get_point_count() const { return points.size(); }
    [[nodiscard]] double kdtree_get_pt(size_t point, size_t axis) const {
      return points[point][static_cast<int>(axis)];
    }
    static bool kdtree_get_bbox(auto& /*box*/) { return false; }
  };

  Source source_;
  nanoflann::KDTreeSingleIndexAdaptor<nanoflann::L2_Simple_Adaptor<double, Source>, Source, 3> tree_;
};

}  // namespace

double caging::join_points(Shape& cloud, int threads) {
  const Neighbours neighbours(cloud.vertices);
  const double radius = neighbours.usual_radius(0.9, threads);
  constexpr size_t kMostSparsePoints = 4000;
  for (size_t point = 0; point < cloud.vertices.size() && cloud.vertices.size() <= kMostSparsePoints; ++point) {
    const Neighbours::Found found = neighbours.of(point);
    for (size_t k = 1; k < found.count && std::sqrt(found.squared_distances[k]) <= radius; ++k) {
      const auto other = static_cast<int>(found.points[k]);
      cloud.pieces.push_back({static_cast<int>(point), other, other});
    }
  }
  return std::min(0.75 * radius, 0.25);
}

Points without_floaters(const Points& centres, std::span<const double> opacities, int threads) {
  const Phase phase("finding stray splats");
  check_points(centres, 3, "the splats' centres");
  if (std::ssize(opacities) != centres.rows())
    fail("there are ", centres.rows(), " splats, but ", opacities.size(), " opacities");
  if (centres.rows() == 0) return centres;
  std::vector<Vec3> points(opacities.size());
  for (Eigen::Index row = 0; row < centres.rows(); ++row) points[row] = centres.row(row);
  const Neighbours neighbours(points);

  // A faint splat stays if it and those close by add up to an opaque one. "Close" is judged by the opaque splats alone,
  // where there are enough, so that any amount of haze does not count as usual.
  constexpr double kOpaque = 0.5;
  std::vector<Vec3> opaque;
  for (size_t point = 0; point < points.size(); ++point) {
    if (opacities[point] >= kOpaque) opaque.push_back(points[point]);
  }
  const bool has_body = opaque.size() > std::max(kNeighbourCount, points.size() / 20);
  const double close =
      2 * (has_body ? Neighbours(opaque).usual_radius(0.9, threads) : neighbours.usual_radius(0.5, threads));
  std::vector<uint8_t> stays(points.size(), 1);
  parallel_for(
      points.size(), threads,
      [&](size_t point) {
        if (opacities[point] >= kOpaque) return;
        const Neighbours::Found found = neighbours.of(point);
        double total = 0;
        for (size_t k = 0; k < found.count && found.squared_distances[k] <= close * close; ++k)
          total += has_body ? opacities[found.points[k]] : 0.25;
        stays[point] = static_cast<uint8_t>(total >= 1);
      },
      1024);
  std::vector<Eigen::Index> rows;
  for (Eigen::Index row = 0; row < centres.rows(); ++row) {
    if (stays[row] != 0) rows.push_back(row);
  }
  return rows.empty() ? centres : Points(centres(rows, Eigen::indexing::all));
}

}  // namespace vbc
