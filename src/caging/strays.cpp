// Points that would blow a cage up for nothing.
#include "shape/neighbours.hpp"
#include "shape/shape.hpp"
#include "vbc/text.hpp"
#include "vbc/watch.hpp"

namespace vbc {
namespace {

using caging::kNeighbourCount;
using caging::Neighbours;

std::vector<Vec3> in_space(const Points& points) {
  std::vector<Vec3> vectors(points.rows(), Vec3::Zero());
  for (Eigen::Index row = 0; row < points.rows(); ++row) vectors[row].head(points.cols()) = points.row(row);
  return vectors;
}

/// The points that lie off the cloud's body, either alone or beyond a wide gap. They are at most that share of all.
std::vector<int> far_points(const std::vector<Vec3>& points, double most_share, int threads) {
  const auto most = static_cast<size_t>(most_share * static_cast<double>(points.size()));
  if (most == 0) return {};
  Box body;
  std::vector<double> values(points.size());
  for (int axis = 0; axis < 3; ++axis) {
    std::ranges::transform(points, values.begin(), [&](const Vec3& point) { return point[axis]; });
    for (const size_t rank : {most, values.size() - 1 - most}) {
      std::ranges::nth_element(values, values.begin() + static_cast<std::ptrdiff_t>(rank));
      (rank == most ? body.min() : body.max())[axis] = values[rank];
    }
  }
  const double size = body.sizes().maxCoeff();
  std::vector<std::pair<double, int>> outliers;
  for (int point = 0; point < std::ssize(points) && size > 0; ++point) {
    if (const double distance = body.exteriorDistance(points[point]) / size; distance > 0.25)
      outliers.emplace_back(distance, point);
  }
  if (outliers.empty()) return {};
  std::ranges::sort(outliers);
  const Neighbours neighbours(points);
  const double alone = std::max(5 * neighbours.usual_radius(0.9, threads), 0.1 * size);
  std::vector<int> strays;
  double reached = 0.25;  // by the body
  for (const auto& [distance, point] : outliers) {
    if (distance > reached + 0.5 || neighbours.of(point).radius() > alone) {
      strays.push_back(point);
    } else {
      reached = distance;
    }
  }
  std::ranges::sort(strays);
  return strays.size() <= most ? strays : std::vector<int>();
}

}  // namespace

std::vector<int> find_strays(const Points& vertices, const Faces& faces, int threads) {
  if (vertices.rows() == 0) return {};
  check_points(vertices, 2, "the mesh's vertices");
  const std::vector<Vec3> points = in_space(vertices);
  if (faces.rows() == 0) return far_points(points, 0.005, threads);
  Box used;
  for (const int corner : faces.reshaped()) {
    if (corner >= 0 && corner < vertices.rows()) used.extend(points[corner]);
  }
  std::vector<int> strays;
  for (int point = 0; point < vertices.rows() && used.sizes().maxCoeff() > 0; ++point) {
    if (used.exteriorDistance(points[point]) > 0.25 * used.sizes().maxCoeff()) strays.push_back(point);
  }
  return strays;
}

Points without_floaters(const Points& centres, std::span<const double> opacities, int threads) {
  const Phase phase("finding stray splats");
  check_points(centres, 3, "the splats' centres");
  if (std::ssize(opacities) != centres.rows())
    fail("there are ", centres.rows(), " splats, but ", opacities.size(), " opacities");
  if (centres.rows() == 0) return centres;
  const std::vector<Vec3> points = in_space(centres);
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
  for (const int stray : far_points(points, 0.1, threads)) stays[stray] = 0;
  std::vector<Eigen::Index> rows;
  for (Eigen::Index row = 0; row < centres.rows(); ++row) {
    if (stays[row] != 0) rows.push_back(row);
  }
  return rows.empty() ? centres : Points(centres(rows, Eigen::indexing::all));
}

}  // namespace vbc
