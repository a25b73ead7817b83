// An orthographic view, drawn at twice the size and then halved.
#include <set>

#include "picture/draw.hpp"
#include "picture/painting.hpp"

namespace vbc::picture {
namespace {

Pixel ink(float opacity = 1) { return opacity * Pixel(0.16F, 0.17F, 0.22F, 1); }

class Canvas {
 public:
  Canvas(const Surface& surface, const std::vector<Vec3>& cage, const Faces& facets, const View& view, int size,
         bool has_legend)
      : image_(size, size, Pixel::Ones()),
        nearness_(static_cast<size_t>(size) * size, -1e30F),
        view_(view),
        unit_(size / 1024.0) {
    Box bounds;
    for (const int vertex : facets.reshaped()) bounds.extend(view * cage[vertex]);
    for (const Vec3& vertex : surface.vertices) bounds.extend(view * vertex);
    const double height = has_legend ? 0.89 * size : size;
    scale_ = std::min(0.94 * size / bounds.sizes().x(), 0.94 * height / bounds.sizes().y());
    scale_ = std::min(scale_, 1e9);  // a pose may be a single point
    origin_ = Vec3(size / 2.0, height / 2, 0) - scale_ * bounds.center().cwiseProduct(Vec3(1, -1, 1));
  }

  void draw_surface(const Surface& surface, const Paint& paint) {
    std::vector<Vec3> normals(surface.vertices.size(), Vec3::Zero());
    for (const Facet& triangle : surface.triangles) {
      for (const int corner : triangle)
        normals[corner] += view_ * facet_normal(corners_of(surface.vertices, triangle), 3);
    }
    for (Vec3& normal : normals) normal.normalize();
    const bool is_flat =
        std::ranges::all_of(normals, [](const Vec3& normal) { return normal.head<2>().norm() < 1e-6; });
    for (const Facet& triangle : surface.triangles) {
      const auto at_corners = [&](const std::vector<double>& values) {
        return values.empty() ? Vec3::Ones() : Vec3(values[triangle[0]], values[triangle[1]], values[triangle[2]]);
      };
      Triangle screen = corners_of(surface.vertices, triangle);
      for (Vec3& corner : screen) corner = project(corner);
      const Vec3 values = at_corners(paint.values) / paint.largest, depths = at_corners(surface.depths);
      const double slope = slope_on_screen(screen, values);
      rasterize({screen[0].head<2>(), screen[1].head<2>(), screen[2].head<2>()}, image_.width(), image_.height(),
                [&](int x, int y, const Vec3& weights) {
                  const auto nearness = static_cast<float>(interpolate(screen, weights).z());
                  if (depths.dot(weights) < 0 || nearness <= nearness_at(x, y)) return;
                  nearness_at(x, y) = nearness;
                  Vec3 colour = paint.values.empty() ? interpolate(corners_of(paint.colours, triangle), weights)
                                                     : scale_colour(values.dot(weights));
                  if (paint.isolines) colour *= 1 - 0.4 * isoline_coverage(values.dot(weights), slope);
                  if (!is_flat) colour *= brightness(interpolate(corners_of(normals, triangle), weights).normalized());
                  image_.at(x, y) = opaque(colour);
                });
    }
  }

  void draw_cage(const std::vector<Vec3>& cage, const Faces& facets, const std::vector<Vec3>& colours) {
    const bool flat = facets.cols() == 2;
    std::set<std::pair<int, int>> edges;
    for (const auto& facet : facets.rowwise()) {
      for (int k = 0; k < facet.size(); ++k) edges.emplace(std::minmax(facet[k], facet[(k + 1) % facet.size()]));
    }
    for (const auto& edge : edges) {
      const Vec3 start = project(cage[edge.first]), end = project(cage[edge.second]);
      draw_line(image_, start.head<2>(), end.head<2>(), (flat ? 1.3 : 0.6) * unit_, [&](int x, int y, double along) {
        return ink(flat ? 1.0F : is_hidden(x, y, start.z() + along * (end.z() - start.z())) ? 0.0F : 0.4F);
      });
    }
    for (const int vertex : std::set<int>(facets.data(), facets.data() + facets.size())) {
      const Vec3 centre = project(cage[vertex]);
      const bool marked = !colours[vertex].isOnes();
      if (!flat && std::ranges::count(colours, Vec3::Ones()) < (marked ? 1 : INT32_MAX) &&
          is_hidden(static_cast<int>(centre.x()), static_cast<int>(centre.y()), centre.z())) {
        continue;  // a vertex that alone is marked shows through
      }
      const double radius = (flat ? 1.3 : 1) * (marked ? 5 : 2.5) * unit_;
      draw_disc(image_, centre.head<2>(), radius + 1.2 * unit_, ink());
      draw_disc(image_, centre.head<2>(), radius, opaque(colours[vertex]));
    }
  }

  void draw_legend(const Paint& paint) {
    const double left = 262 * unit_, width = 500 * unit_;
    for (auto x = static_cast<int>(left); x < left + width; ++x) {
      const double value = (x - left) / width,
                   shade = paint.isolines ? 1 - 0.4 * isoline_coverage(value, 1 / width) : 1;
      for (auto y = static_cast<int>(958 * unit_); y < 978 * unit_; ++y)
        image_.at(x, y) = opaque(shade * scale_colour(value));
    }
    const int scale = std::max(1, static_cast<int>(std::lround(2 * unit_)));
    draw_text(image_, {left + width / 2, 928 * unit_}, 0.5, scale, paint.title, ink());
    for (const double share : {0.0, 0.5, 1.0})
      draw_text(image_, {left + share * width, 988 * unit_}, 0.5, scale, text(share * paint.largest), ink());
  }

  [[nodiscard]] const Image& image() const { return image_; }

 private:
  [[nodiscard]] Vec3 project(const Vec3& point) const {
    return origin_ + scale_ * (view_ * point).cwiseProduct(Vec3(1, -1, 1));
  }
  float& nearness_at(int x, int y) { return nearness_[static_cast<size_t>(y) * image_.width() + x]; }
  bool is_hidden(int x, int y, double nearness) { return nearness + unit_ < nearness_at(x, y); }

  static double slope_on_screen(Triangle screen, const Vec3& values) {
    for (int k = 0; k < 3; ++k) screen[k].z() = values[k];
    const Vec3 normal = facet_normal(screen, 3);
    return normal.head<2>().norm() / std::abs(normal.z());
  }

  /// A line at each tenth of the scale.
  [[nodiscard]] double isoline_coverage(double value, double slope) const {
    const double nearest = std::clamp(std::round(10 * value), 1.0, 9.0) / 10;
    return std::clamp(0.7 * unit_ + 0.5 - std::abs(value - nearest) / (slope + 1e-12), 0.0, 1.0);
  }

  static double brightness(const Vec3& normal) {
    const double lit = std::copysign(1.0, normal.z()) * normal.dot(Vec3(-0.4, 0.55, 0.73));
    return 0.66 + 0.26 * lit + 0.1 * std::abs(normal.z());
  }

  Image image_;
  std::vector<float> nearness_;
  View view_;
  double unit_, scale_;
  Vec3 origin_;
};

}  // namespace

Image render(const Surface& surface, const Paint& paint, const std::vector<Vec3>& cage, const Faces& facets,
             const View& view, int size) {
  Canvas canvas(surface, cage, facets, view, 2 * size, !paint.values.empty());
  canvas.draw_surface(surface, paint);
  canvas.draw_cage(cage, facets, paint.cage_colours);
  if (!paint.values.empty()) canvas.draw_legend(paint);
  return canvas.image().halved();
}

}  // namespace vbc::picture
