#include "weights/field/nodes/spokes.hpp"

#include <numbers>

#include "host/parallel.hpp"

namespace vbc {
namespace {

/// That of plain averaging, beside a spoke's, which is one halfway to the rim.
constexpr double kPlainImportance = 0.05;

/// A smooth, convex region around a handle. Each thing in its way bounds it by the plane that faces the handle there.
struct Reach {
  Reach(const Domain& domain, int vertex, double clearance, bool wide)
      : centre(domain.vertices()[vertex]), radius(0.5 * clearance) {
    if (!wide) return;
    constexpr int kRays = 96;
    radius = 0;
    for (int ray = 0; ray < kRays; ++ray) {
      const bool is_flat = domain.dimension() == 2;
      const double height = is_flat ? 0 : 1 - 2 * (ray + 0.5) / kRays, across = std::sqrt(1 - height * height),
                   angle = 2 * std::numbers::pi * ray / (is_flat ? kRays : std::numbers::phi);
      const Vec3 direction(across * std::cos(angle), across * std::sin(angle), height);
      if (const auto wall = domain.cast(centre, direction)) add_obstacle(wall->distance * direction);
    }
    for (const int other : domain.inner_tree().meeting(box_around(centre, 3 * clearance))) {
      if (domain.inner_vertices()[other] != vertex)
        add_obstacle(domain.vertices()[domain.inner_vertices()[other]] - centre);
    }
    radius = 4 * clearance;
  }

  void add_obstacle(const Vec3& offset) { planes.emplace_back(offset / std::max(offset.squaredNorm(), 1e-18)); }

  /// 0 at the handle, and 1 at the rim. It grows in proportion along each ray.
  [[nodiscard]] double reached(const Vec3& point) const {
    const double of_ball = (point - centre).norm() / radius;
    if (planes.empty() || of_ball >= 1) return of_ball;
    // A high power is a maximum without creases.
    const auto power = [](double value) {
      for (int squaring = 0; squaring < 4; ++squaring) value *= value;
      return value;
    };
    double sum = power(of_ball);
    for (const Vec3& plane : planes) sum += power(std::max(plane.dot(point - centre), 0.0));
    return std::pow(sum, 1.0 / 16);
  }

  Vec3 centre;
  double radius;
  std::vector<Vec3> planes;
};

}  // namespace

kernels::Rows<Spoke> spokes_through(const Domain& domain, std::span<const Vec3> points, bool wide, int threads) {
  const std::vector<int>& handles = domain.inner_vertices();
  const std::vector<double> clearances = handles.empty() ? std::vector<double>() : domain.vertex_clearances();
  std::vector<Reach> reaches;
  std::vector<Box> boxes;
  for (const int handle : handles) {
    const Reach& reach = reaches.emplace_back(domain, handle, std::max(clearances[handle], 1e-6), wide);
    boxes.push_back(box_around(reach.centre, reach.radius));
  }
  const BoxTree tree(boxes);
  return rows_in_parallel<kernels::Rows<Spoke>>(
      points.size(), 1024, threads, [&](size_t first, size_t last, kernels::Rows<Spoke>& rows) {
        std::vector<Spoke> spokes;
        for (const Vec3& point : points.subspan(first, last - first)) {
          spokes.clear();
          for (const int index : handles.empty() ? std::vector<int>() : tree.meeting(Box(point))) {
            const double reached = std::max(reaches[index].reached(point), 1e-9);
            if (reached >= 1) continue;
            const Vec3 rim = reaches[index].centre + (point - reaches[index].centre) / reached;
            if (!wide || domain.contains(rim))
              spokes.push_back({handles[index], 1 - reached, rim, std::pow(1 / reached - 1, 2)});
          }
          // Towards the rim plain averaging takes over, so that the weight ends without a crease.
          if (wide || spokes.empty()) spokes.push_back({-1, 0, point, kPlainImportance});
          double total = 0;
          for (const Spoke& spoke : spokes) total += spoke.importance;
          for (const Spoke& spoke : spokes) rows.add({spoke.handle, spoke.share, spoke.rim, spoke.importance / total});
          rows.end_row();
        }
      });
}

}  // namespace vbc
