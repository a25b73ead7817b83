// The picture is cut into a fine grid of triangles, which are moved and drawn, so there can be no holes.
#include "picture/warp.hpp"

#include "host/parallel.hpp"
#include "picture/draw.hpp"
#include "vbc/watch.hpp"
#include "weights/cage/cage_data.hpp"

namespace vbc::picture {
namespace {

Vec3 in_space(const Vec2& point) { return {point.x(), point.y(), 0}; }

/// How much of what differs from the picture's corner, which is taken for its background, lies inside the cage.
double subject_inside(const Cage& whole, const Image& image, Placement placement) {
  const CageData& cage = whole.data();
  const Eigen::Affine2d to_unit = placement_map(whole, image, placement);
  double sum = 0;
  for (int y = 0; y < image.height(); y += image.height() / 100 + 1) {
    for (int x = 0; x < image.width(); x += image.width() / 100 + 1) {
      if ((image.get(x, y) - image.get(0, 0)).abs().maxCoeff() < 0.1) continue;
      sum += cage.domain.contains(in_space(to_unit * Vec2(x + 0.5, y + 0.5))) ? 1 : -1;
    }
  }
  return sum;
}

struct Grid {
  std::vector<Vec2> corners;
  std::array<std::vector<Facet>, 3>
      layers;  // the triangles outside the cage, on its outline and inside it, drawn in turn
};

/// Leaves out the cells that are wholly transparent.
Grid make_grid(const Image& image, const Domain& domain, const Eigen::Affine2d& to_unit, bool draws_outside) {
  const int cell = std::max(1, static_cast<int>(
                                   std::min<double>(std::max(image.width(), image.height()), 1 / to_unit(0, 0)) / 300)),
            step = std::max(cell, std::max(image.width(), image.height()) / 1000);
  // One cell of border, into which the picture's edge fades.
  const int columns = image.width() / step + 4, rows = image.height() / step + 4;
  const auto shows = [&](int left, int top) {
    for (int y = top - 1; y <= top + step; ++y) {
      for (int x = left - 1; x <= left + step; ++x) {
        if (image.get(x, y)[3] > 0) return true;
      }
    }
    return false;
  };
  Grid grid;
  std::vector<int> numbers(static_cast<size_t>(columns) * rows, -1);
  const auto corner_at = [&](int column, int row) {
    int& number = numbers[static_cast<size_t>(row) * columns + column];
    if (number < 0) {
      number = static_cast<int>(grid.corners.size());
      grid.corners.emplace_back((column - 1) * step, (row - 1) * step);
    }
    return number;
  };
  for (int row = 0; row + 1 < rows; ++row) {
    for (int column = 0; column + 1 < columns; ++column) {
      if (!shows((column - 1) * step, (row - 1) * step)) continue;
      const Vec3 centre = in_space(to_unit * Vec2((column - 0.5) * step, (row - 0.5) * step));
      const int layer = domain.closest(centre).distance < step * to_unit(0, 0) ? 1 : domain.contains(centre) ? 2 : 0;
      if (layer == 0 && !draws_outside) continue;
      grid.layers[layer].push_back(
          {corner_at(column, row), corner_at(column + 1, row), corner_at(column + 1, row + 1)});
      grid.layers[layer].push_back(
          {corner_at(column, row), corner_at(column + 1, row + 1), corner_at(column, row + 1)});
    }
  }
  return grid;
}

/// Bilinear, and under a tent where the picture shrinks. `footprint` has the source's steps for one pixel.
Pixel filtered(const Image& image, const Vec2& position, const Eigen::Matrix2d& footprint) {
  const Eigen::Array2d steps = footprint.colwise().norm().transpose().array().max(1);
  // In the source's pixels. A bilinear sample has a radius of one already.
  const Eigen::Array2d radii = (steps.square() - 1).sqrt();
  constexpr double kMostSamples = 256;
  const Eigen::Array2d counts = (2 * radii).ceil().max(1).min(kMostSamples);
  Pixel sum = Pixel::Zero();
  float total = 0;
  for (int j = 0; j < counts.y(); ++j) {
    for (int i = 0; i < counts.x(); ++i) {
      const Eigen::Array2d place = (2 * Eigen::Array2d(i, j) + 1) / counts - 1;
      const auto weight = static_cast<float>((1 - place.abs()).prod());
      sum += weight * image.bilinear(position + footprint * (place * radii / steps).matrix());
      total += weight;
    }
  }
  return sum / total;
}

}  // namespace

Eigen::Affine2d placement_map(const Cage& whole, const Image& image, Placement placement) {
  const CageData& cage = whole.data();
  const Vec2 size(image.width(), image.height()), extent = cage.domain.bounds().sizes().head<2>();
  if (placement == Placement::fit) {
    const double scale = extent.cwiseQuotient(size).maxCoeff();
    return Eigen::Translation2d(extent / 2) * Eigen::Scaling(scale, -scale) * Eigen::Translation2d(-size / 2);
  }
  const bool up = placement == Placement::pixels_up;
  return Eigen::Scaling(1 / cage.box.size, 1 / cage.box.size) *
         Eigen::Translation2d(Vec2(0, up ? size.y() : 0) - cage.box.origin.head<2>()) *
         Eigen::Scaling(1.0, up ? -1.0 : 1.0);
}

Placement choose_placement(const Cage& cage, const Image& image) {
  const CageData& data = cage.data();
  const Eigen::Array2d size(image.width(), image.height()), lower = data.box.origin.head<2>();
  const Eigen::Array2d upper = lower + data.box.size * data.domain.bounds().sizes().head<2>().array();
  if ((lower < -0.25 * size).any() || (upper > 1.25 * size).any() ||
      data.box.size < std::max(4.0, 0.1 * size.minCoeff()))
    return Placement::fit;
  const double up = subject_inside(cage, image, Placement::pixels_up),
               down = subject_inside(cage, image, Placement::pixels_down);
  return down > 0 && down - up > 0.1 * down ? Placement::pixels_down : Placement::pixels_up;
}

Warped warp_image(const Model& model, const Image& image, const Points& pose, const WarpOptions& options) {
  const Phase phase("warping the picture");
  const CageData& cage = model.cage().data();
  const Placement placement =
      options.placement == Placement::automatic ? choose_placement(model.cage(), image) : options.placement;
  const Eigen::Affine2d to_unit = placement_map(model.cage(), image, placement), to_pixels = to_unit.inverse();
  const Grid grid = make_grid(image, cage.domain, to_unit, options.draws_outside);
  std::vector<Vec3> units;
  units.reserve(grid.corners.size());
  for (const Vec2& corner : grid.corners) units.push_back(in_space(to_unit * corner));
  std::vector<Vec2> moved;
  for (const Vec3& unit :
       cage.box.to_unit(model.bind(cage.box.from_unit(units), options.weights).deform(pose), "the posed picture")) {
    moved.emplace_back(to_pixels * Vec2(unit.head<2>()));
  }

  const Eigen::AlignedBox2d original(Vec2::Zero(), Vec2(image.width(), image.height()));
  Eigen::AlignedBox2d needed = original;
  for (const std::vector<Facet>& layer : std::span(grid.layers).subspan(1)) {
    for (const Facet& triangle : layer) {
      if (original.contains(grid.corners[triangle[0]]) && original.exteriorDistance(moved[triangle[0]]) > 0.5)
        needed.extend(moved[triangle[0]]);
    }
  }
  const bool overflows = !original.contains(needed);
  const Vec2 origin = options.expand ? Vec2(needed.min().array().floor()) : Vec2::Zero();
  const Vec2 size = ((options.expand ? needed : original).max() - origin).array().ceil();
  Image canvas(static_cast<int64_t>(size.x()), static_cast<int64_t>(size.y()));
  canvas.format = image.format;
  const auto draw_rows = [&](const std::vector<Facet>& layer, int top, int bottom) {
    for (const auto& [a, b, c] : layer) {
      const auto [highest, lowest] = std::minmax({moved[a].y(), moved[b].y(), moved[c].y()});
      if (lowest - origin.y() < top - 1 || highest - origin.y() > bottom + 1) continue;
      Eigen::Matrix2d source, target;
      source << grid.corners[b] - grid.corners[a], grid.corners[c] - grid.corners[a];
      target << moved[b] - moved[a], moved[c] - moved[a];
      if (std::abs(target.determinant()) < 1e-9) continue;
      const Eigen::Matrix2d footprint = (source * target.inverse()).cwiseMax(-1e3).cwiseMin(1e3);
      const Vec2 start = grid.corners[a];
      rasterize({moved[a] - origin, moved[b] - origin, moved[c] - origin}, canvas.width(), canvas.height(),
                [&](int x, int y, const Vec3& weights) {
                  if (y < top || y >= bottom) return;
                  const Vec2 position = start + source * weights.tail<2>();
                  if (options.draws_outside || cage.domain.contains(in_space(to_unit * position)))
                    canvas.cover(x, y, filtered(image, position, footprint));
                });
    }
  };
  constexpr int kBands = 16;
  parallel_for(kBands, options.weights.compute.threads, [&](size_t band) {
    const auto start_of = [&](size_t index) { return static_cast<int>(canvas.height() * index / kBands); };
    for (const std::vector<Facet>& layer : grid.layers) draw_rows(layer, start_of(band), start_of(band + 1));
  });
  return {std::move(canvas), overflows && !options.expand};
}

}  // namespace vbc::picture
