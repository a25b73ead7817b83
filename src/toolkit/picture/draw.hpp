// Drawing on an image.
#pragma once

#include <functional>

#include "base/geometry/geometry.hpp"
#include "picture/image.hpp"

namespace vbc::picture {

/// Calls visit(x, y, barycentric coordinates) for each pixel whose centre is in the triangle. Corners are snapped, and
/// ties go to one side, so triangles that share an edge leave no hole and cover no pixel twice.
template <class Visit>
void rasterize(const std::array<Vec2, 3>& corners, int width, int height, const Visit& visit) {
  using Fixed = Eigen::Vector2<int64_t>;
  constexpr int64_t kScale = 256;
  std::array<Fixed, 3> points;
  for (int k = 0; k < 3; ++k) points[k] = (corners[k].array().max(-1e6).min(1e6) * kScale).round().cast<int64_t>();
  const auto turn = [](const Fixed& a, const Fixed& b, const Fixed& c) {
    return (b - a).x() * (c - a).y() - (b - a).y() * (c - a).x();
  };
  const int64_t area = turn(points[0], points[1], points[2]), side = area > 0 ? 1 : -1;
  if (area == 0) return;
  const Fixed first = (points[0].cwiseMin(points[1]).cwiseMin(points[2]) / kScale).cwiseMax(0);
  const Fixed last =
      (points[0].cwiseMax(points[1]).cwiseMax(points[2]) / kScale).cwiseMin(Fixed(width - 1, height - 1));
  for (int64_t y = first.y(); y <= last.y(); ++y) {
    for (int64_t x = first.x(); x <= last.x(); ++x) {
      Vec3 weights;
      bool inside = true;
      for (int k = 0; k < 3 && inside; ++k) {
        const Fixed &start = points[(k + 1) % 3], &end = points[(k + 2) % 3], edge = side * (end - start);
        const int64_t part = side * turn(start, end, {x * kScale + kScale / 2, y * kScale + kScale / 2});
        inside = part > 0 || (part == 0 && (edge.y() > 0 || (edge.y() == 0 && edge.x() > 0)));
        weights[k] = static_cast<double>(part) / static_cast<double>(side * area);
      }
      if (inside) visit(static_cast<int>(x), static_cast<int>(y), weights);
    }
  }
}

/// An antialiased line with round ends, or a disc if its ends coincide. `colour` is given each pixel and how far along
/// it is.
void draw_line(Image& image, const Vec2& start, const Vec2& end, double radius,
               const std::function<Pixel(int x, int y, double along)>& colour);
void draw_disc(Image& image, const Vec2& centre, double radius, const Pixel& colour);

/// `anchor` is the share of the text's width that lies left of `position`, which is at its top. A line is 8 · scale
/// high.
void draw_text(Image& image, const Vec2& position, double anchor, int scale, std::string words, const Pixel& colour);

/// From OKLab's lightness, chroma and hue in degrees (Ottosson, 2020).
Vec3 from_oklch(double lightness, double chroma, double hue);
/// A scale from 0 to 1 whose lightness changes evenly: pale sand, through orange and magenta, to deep indigo.
Vec3 scale_colour(double value);

}  // namespace vbc::picture
