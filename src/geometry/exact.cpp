#include "geometry/exact.hpp"

namespace vbc::exact {

bool crosses_facet(const Point& start, const Point& end, const std::array<Point, 3>& facet, int dimension) {
  const auto& [a, b, c] = facet;
  if (dimension == 2) {
    return orient(a, b, start) * orient(a, b, end) < 0 && orient(start, end, a) * orient(start, end, b) < 0;
  }
  if (orient(a, b, c, start) * orient(a, b, c, end) >= 0) return false;
  const int side = orient(start, end, a, b);
  return side != 0 && orient(start, end, b, c) == side && orient(start, end, c, a) == side;
}

}  // namespace vbc::exact
