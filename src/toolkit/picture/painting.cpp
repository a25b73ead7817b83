#include "picture/painting.hpp"

#include <numbers>

#include "host/parallel.hpp"
#include "picture/draw.hpp"
#include "pose/stacked_poses.hpp"

namespace vbc::picture {
namespace {}  // namespace

View choose_view(const Domain& domain, std::optional<Vec3> vertex, double degrees) {
  if (domain.dimension() == 2) return View::Identity();
  // Models usually face z with y up, so another axis must be clearly thinner to be looked along.
  int along = 0;
  domain.bounds().sizes().cwiseProduct(Vec3(1.5, 1.5, 1)).minCoeff(&along);
  const Vec3 up = along == 1 ? Vec3::UnitZ() : Vec3::UnitY();
  const bool behind = vertex && (*vertex - domain.bounds().center())[along] < -0.1 * domain.bounds().sizes()[along];
  View view;
  view << up.cross(Vec3::Unit(along)).transpose(), up.transpose(), Vec3::Unit(along).transpose();
  return Eigen::AngleAxisd(12 * kDegree, Vec3::UnitX()) *
         Eigen::AngleAxisd((degrees - 20 + (behind ? 180 : 0)) * kDegree, Vec3::UnitY()) * view;
}

Surface slice(const Domain& domain, const View& view, std::optional<Vec3> vertex, int cells, int threads) {
  Box bounds;
  double level = 0;
  for (const Vec3& corner : domain.vertices()) {
    bounds.extend(view * corner);
    level += view.row(2).dot(corner) / domain.vertex_count();
  }
  if (vertex) {  // a little towards its neighbours, since a plane through a convex corner can miss the inside
    Box neighbours(*vertex);
    for (int facet = 0; facet < std::ssize(domain.facets()); ++facet) {
      if (domain.closest_on(facet, *vertex).distance > 1e-6) continue;
      for (const Vec3& corner : domain.corners(facet)) neighbours.extend(corner);
    }
    level = view.row(2).dot(0.7 * *vertex + 0.3 * neighbours.center());
  }
  const double cell = bounds.sizes().maxCoeff() / cells;
  const int columns = static_cast<int>(bounds.sizes().x() / cell) + 4,
            rows = static_cast<int>(bounds.sizes().y() / cell) + 4;
  const auto corner_at = [&](int index) {
    const auto [row, column] = std::div(index, columns);
    return Vec3(view.transpose() *
                Vec3(bounds.min().x() + (column - 1.3) * cell, bounds.min().y() + (row - 1.3) * cell, level));
  };
  std::vector<double> depths(static_cast<size_t>(columns) * rows);
  const auto measure = [&](size_t index) {
    const Vec3 point = corner_at(static_cast<int>(index));
    depths[index] = domain.closest(point).distance * (domain.contains(point) ? 1 : -1);
  };
  parallel_for(depths.size(), threads, measure, 1024);

  Surface surface;
  std::vector<int> numbers(depths.size(), -1);
  for (int index = 0; index < columns * (rows - 1) - 1; ++index) {
    for (Facet triangle :
         {Facet{index, index + 1, index + columns + 1}, Facet{index, index + columns + 1, index + columns}}) {
      if (std::ranges::none_of(triangle, [&](int corner) { return depths[corner] > 0; })) continue;
      for (int& corner : triangle) {
        if (numbers[corner] < 0) {
          numbers[corner] = static_cast<int>(surface.vertices.size());
          surface.vertices.push_back(corner_at(corner));
          surface.depths.push_back(depths[corner]);
        }
        corner = numbers[corner];
      }
      surface.triangles.push_back(triangle);
    }
  }
  if (surface.triangles.empty()) fail("the slice through the cage is empty; give a mesh to paint on, or turn the view");
  return surface;
}

Vec3 Paint::colour_at(size_t vertex) const {
  return values.empty() ? colours[vertex] : scale_colour(values[vertex] / largest);
}

Paint paint_coordinate(const Model& model, const Weights& weights, int vertex) {
  Paint paint;
  for (Eigen::Index row = 0; row < weights.rows(); ++row) paint.values.push_back(weights.coeff(row, vertex));
  // A mesh keeps its distance from the cage, so its weights may stay far below one.
  paint.largest = std::clamp(std::ceil(10 * std::ranges::max(paint.values) - 1e-6) / 10, 0.1, 1.0);
  paint.isolines = true;
  paint.title = text("weight of vertex ", vertex);
  paint.cage_colours.assign(model.cage().vertex_count(), Vec3::Ones());
  paint.cage_colours[vertex] = scale_colour(0.6);
  return paint;
}

Paint paint_colours(const Weights& weights, std::vector<Vec3> cage_colours) {
  Paint paint;
  paint.colours = to_vectors(apply_weights(weights, to_points(cage_colours)).cwiseMax(0).cwiseMin(1));
  paint.cage_colours = std::move(cage_colours);
  return paint;
}

Paint paint_density(const Model& model, const std::vector<Vec3>& points, const Weights& weights,
                    const WeightOptions& options) {
  constexpr double kStep = 1e-3;
  const CageData& cage = model.cage().data();
  Weights squares(weights.rows(), weights.cols());
  for (int axis = 0; axis < cage.box.dimension; ++axis) {
    Points moved = cage.box.from_unit(points);
    moved.col(axis).array() += kStep * cage.box.size;
    squares += Weights(model.weights(moved, options) - weights).cwiseAbs2();
  }
  const double floor = model.energy() == Energy::weighted_tv ? model.settings().loss.weight_floor : 1;
  Paint paint;
  paint.values.resize(points.size());
  for (Eigen::Index row = 0; row < squares.rows(); ++row) {
    for (Weights::InnerIterator entry(squares, row); entry; ++entry) {
      const double slope = std::sqrt(entry.value()) / kStep,
                   reach = (cage.box.to_unit(cage.vertices, entry.col()) - points[row]).squaredNorm();
      paint.values[row] += model.energy() == Energy::dirichlet ? slope * slope : (floor + (1 - floor) * reach) * slope;
    }
  }
  // The density grows without bound towards a reflex corner, so the scale ends at the 99th percentile, rounded up.
  std::vector<double> sorted = paint.values;
  std::ranges::sort(sorted);
  const double high = std::max(sorted[sorted.size() * 99 / 100], 1e-6),
               unit = std::pow(10, std::floor(std::log10(high)));
  paint.largest = std::ceil(high / unit) * unit;
  paint.title = text("density of ", model.info().energy.substr(0, model.info().energy.find('+')));
  paint.cage_colours.assign(cage.vertices.rows(), Vec3::Ones());
  return paint;
}

std::vector<Vec3> default_colours(const CageData& cage, const View& view) {
  std::vector<Vec3> colours;
  for (Eigen::Index vertex = 0; vertex < cage.vertices.rows(); ++vertex) {
    const Vec3 offset = view * (cage.box.to_unit(cage.vertices, vertex) - cage.domain.bounds().center());
    const double variation = std::fmod(0.618034 * static_cast<double>(vertex), 1) - 0.5;
    colours.push_back(
        from_oklch(0.76 + 0.2 * variation, 0.16, std::atan2(offset.y(), offset.x()) / kDegree + 50 * variation));
  }
  return colours;
}

}  // namespace vbc::picture
