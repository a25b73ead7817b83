#pragma once

#include <algorithm>
#include <nanoflann.hpp>

#include "base/geometry/geometry.hpp"
#include "host/parallel.hpp"

namespace vbc::caging {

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

  [[nodiscard]] int nearest(const Vec3& point) const {
    uint32_t found = 0;
    double squared_distance = 0;
    tree_.knnSearch(point.data(), 1, &found, &squared_distance);
    return static_cast<int>(found);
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

}  // namespace vbc::caging
