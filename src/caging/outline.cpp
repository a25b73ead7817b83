// A picture's outline is the cage of a flat mesh with a rectangle for each run of pixels that show.
#include "vbc/caging.hpp"
#include "vbc/text.hpp"
#include "vbc/watch.hpp"

namespace vbc {

CageMesh make_outline(std::span<const uint8_t> alpha, int width, int height, const CageOptions& options) {
  const Phase phase("making a cage");
  if (width < 0 || height < 0 || std::ssize(alpha) != int64_t{width} * height)
    fail("a picture of ", width, " x ", height, " pixels cannot have ", alpha.size(), " alpha values");
  constexpr uint8_t kFaintest = 8;  // erasers and lossy formats leave less than this behind
  std::vector<double> corners;
  std::vector<int> triangles;
  for (int row = 0; row < height; ++row) {
    const auto shows = [&](int column) {
      return column < width && alpha[size_t{1} * row * width + column] >= kFaintest;
    };
    for (int column = 0; column < width; ++column) {
      if (!shows(column)) continue;
      const double left = column, top = height - row;
      while (shows(column)) ++column;
      const double right = column;
      const int first = static_cast<int>(corners.size() / 2);
      corners.insert(corners.end(), {left, top - 1, right, top - 1, right, top, left, top});
      triangles.insert(triangles.end(), {first, first + 1, first + 2, first, first + 2, first + 3});
    }
  }
  if (corners.empty()) fail("there is nothing to put a cage around: the whole picture is transparent");
  return make_cage(Points::Map(corners.data(), std::ssize(corners) / 2, 2),
                   Faces::Map(triangles.data(), std::ssize(triangles) / 3, 3), options);
}

}  // namespace vbc
