#include "picture/draw.hpp"

#include <stb_easy_font.h>

#include <numbers>

#include "formats/mesh_data.hpp"

namespace vbc::picture {

void draw_line(Image& image, const Vec2& start, const Vec2& end, double radius,
               const std::function<Pixel(int, int, double)>& colour) {
  const Vec2 along = (start == end ? Vec2::UnitX() : Vec2((end - start).normalized())) * (radius + 1),
             across(-along.y(), along.x());
  const auto visit = [&](int x, int y, const Vec3& /*weights*/) {
    const Vec2 offset = Vec2(x + 0.5, y + 0.5) - start;
    const double share = std::clamp(offset.dot(end - start) / std::max((end - start).squaredNorm(), 1e-12), 0.0, 1.0);
    const double coverage = std::min(radius + 0.5 - (offset - share * (end - start)).norm(), 1.0);
    if (coverage > 0) image.cover(x, y, static_cast<float>(coverage) * colour(x, y, share));
  };
  rasterize({start - along - across, start - along + across, end + along + across}, image.width(), image.height(),
            visit);
  rasterize({start - along - across, end + along + across, end + along - across}, image.width(), image.height(), visit);
}

void draw_disc(Image& image, const Vec2& centre, double radius, const Pixel& colour) {
  draw_line(image, centre, centre, radius, [&](int /*x*/, int /*y*/, double /*along*/) { return colour; });
}

void draw_text(Image& image, const Vec2& position, double anchor, int scale, std::string words, const Pixel& colour) {
  struct Corner {
    float x, y, z;
    uint32_t colour;
  };
  std::vector<std::array<Corner, 4>> quads(32 * words.size());
  quads.resize(stb_easy_font_print(0, 0, words.data(), nullptr, quads.data(),
                                   static_cast<int>(quads.size() * sizeof(quads[0]))));
  const auto left = static_cast<int>(position.x() - anchor * scale * stb_easy_font_width(words.data())),
             top = static_cast<int>(position.y());
  for (const auto& quad : quads) {
    for (int y = scale * static_cast<int>(quad[0].y); y < scale * static_cast<int>(quad[2].y); ++y) {
      for (int x = scale * static_cast<int>(quad[0].x); x < scale * static_cast<int>(quad[2].x); ++x)
        image.cover(left + x, top + y, colour);
    }
  }
}

Vec3 from_oklch(double lightness, double chroma, double hue) {
  const double a = chroma * std::cos(hue * std::numbers::pi / 180), b = chroma * std::sin(hue * std::numbers::pi / 180);
  const Vec3 cones =
      Vec3(lightness + 0.3963377774 * a + 0.2158037573 * b, lightness - 0.1055613458 * a - 0.0638541728 * b,
           lightness - 0.0894841775 * a - 1.2914855480 * b)
          .array()
          .cube();
  const Eigen::Matrix3d to_rgb{{4.0767416621, -3.3077115913, 0.2309699292},
                               {-1.2684380046, 2.6097574011, -0.3413193965},
                               {-0.0041960863, -0.7034186147, 1.7076147010}};
  return (to_rgb * cones).cwiseMax(0).cwiseMin(1).unaryExpr(&io::to_srgb);
}

Vec3 scale_colour(double value) {
  constexpr int kSteps = 1023;
  static const std::vector<Vec3> kTable = [] {
    std::vector<Vec3> table;
    for (int step = 0; step <= kSteps; ++step) {
      const double t = 1.0 * step / kSteps;
      table.push_back(from_oklch(0.95 - 0.65 * t, 0.03 + 0.14 * std::sin(2.4 * t), 100 - 180 * t));
    }
    return table;
  }();
  return kTable[std::lround(std::clamp(value, 0.0, 1.0) * kSteps)];
}

}  // namespace vbc::picture
