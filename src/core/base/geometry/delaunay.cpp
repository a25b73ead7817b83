// Bowyer and Watson's insertion, with exact predicates. A library would be the core's only linked dependency.
#include "base/geometry/delaunay.hpp"

#include <algorithm>
#include <map>
#include <optional>
#include <utility>

#include "base/geometry/geometry.hpp"
#include "common/random.hpp"
#include "vbc/watch.hpp"

namespace vbc {
namespace {

using exact::Point;
using Wide = Int128;

Vec3 as_vector(const Point& point) {
  return {static_cast<double>(point.x), static_cast<double>(point.y), static_cast<double>(point.z)};
}
kernels::Triple<Wide> wide(const Point& point) { return {point.x, point.y, point.z}; }

/// Outside each face of the hull is a cell whose fourth corner is this.
constexpr int kInfinite = -1;

class Triangulation {
 public:
  explicit Triangulation(std::vector<Point> points) : points_(std::move(points)) {
    kernels::Random random(1);
    // Rounded so that determinants fit in 128 bits, and jittered so that points on one sphere do not tie.
    for (const Point& point : points_)
      heights_.push_back(static_cast<int64_t>(dot(point, point) >> 30) + random.below(256));
    start_ = first_simplex();
    add_cell(start_);
    for (int k = 0; k < 4; ++k) add_cell({start_[(k + 1) % 4], start_[(k + 2) % 4], start_[(k + 3) % 4], kInfinite});
    // In a random order, each point is expected to replace few cells and to move few others' seeds.
    std::vector<int> order;
    for (int point = 0; point < std::ssize(points_); ++point) {
      if (std::ranges::count(start_, point) > 0) continue;
      order.push_back(point);
      std::swap(order.back(), order[random.below(order.size())]);
    }
    seeds_.resize(points_.size());
    for (const int point : order) give_seed(point, 0);
    for (const int point : order) {
      check_cancelled();
      insert(point);
    }
  }

  [[nodiscard]] std::vector<Simplex> simplices() const {
    std::vector<Simplex> finite;
    for (const Cell& cell : cells_) {
      if (cell.alive && cell.corners[3] != kInfinite) finite.push_back(cell.corners);
    }
    return finite;
  }

 private:
  struct Cell {
    Simplex corners;
    Point outward;  // of an infinite cell's face
    // The lifted simplex's hyperplane. An infinite cell has that of any simplex on its face, for points in its plane.
    kernels::Triple<Wide> slope;
    Wide volume;
    bool alive = true;
    std::vector<int> seeded = {};  // the points that have it as their seed
  };

  [[nodiscard]] int orient(const Simplex& corners) const {
    return exact::orient(points_[corners[0]], points_[corners[1]], points_[corners[2]], points_[corners[3]]);
  }

  [[nodiscard]] Simplex first_simplex() const {
    const auto furthest = [&](const auto& measure) {
      return static_cast<int>(
          std::ranges::max_element(points_, {},
                                   [&](const Point& point) { return measure(as_vector(point - points_[0])); }) -
          points_.begin());
    };
    const int second = furthest([](const Vec3& offset) { return offset.norm(); });
    const Vec3 along = as_vector(points_[second] - points_[0]);
    const int third = furthest([&](const Vec3& offset) { return along.cross(offset).norm(); });
    const Vec3 normal = along.cross(as_vector(points_[third] - points_[0]));
    return {0, second, third, furthest([&](const Vec3& offset) { return std::abs(normal.dot(offset)); })};
  }

  void add_cell(const Simplex& corners) {
    Simplex solid = corners;
    for (size_t next = 0; corners[3] == kInfinite && next < 4 && (next == 0 || orient(solid) == 0); ++next)
      solid[3] = start_[next];
    if (orient(solid) < 0) std::swap(solid[1], solid[2]);
    const Point& origin = points_[solid[0]];
    const std::array<Point, 3> edges{points_[solid[1]] - origin, points_[solid[2]] - origin,
                                     points_[solid[3]] - origin};
    Cell cell{corners, edges[1].cross(edges[0]), {}, dot(wide(edges[0].cross(edges[1])), wide(edges[2]))};
    for (int k = 0; k < 3; ++k) {
      const Point normal = edges[(k + 1) % 3].cross(edges[(k + 2) % 3]);
      cell.slope = cell.slope + Wide{heights_[solid[k + 1]] - heights_[solid[0]]} * wide(normal);
    }
    for (int k = 0; k < 4; ++k) by_face_.emplace(face_of(cell, k), cells_.size());
    cells_.push_back(std::move(cell));
  }

  static Facet face_of(const Cell& cell, int opposite) {
    Facet face{cell.corners[(opposite + 1) % 4], cell.corners[(opposite + 2) % 4], cell.corners[(opposite + 3) % 4]};
    std::ranges::sort(face, std::greater());  // puts kInfinite last
    return face;
  }

  /// A point's seed is a cell that it conflicts with. When that goes, one of those that replace it conflicts with the
  /// point too, or one next to them does, unless the point is hidden.
  void give_seed(int point, size_t first_new, const std::vector<size_t>& beside = {}) {
    const auto takes = [&](size_t cell) {
      if (!conflicts(cells_[cell], point)) return false;
      seeds_[point] = cell;
      cells_[cell].seeded.push_back(point);
      return true;
    };
    seeds_[point] = std::nullopt;
    for (size_t cell = first_new; cell < cells_.size(); ++cell) {
      if (takes(cell)) return;
    }
    for (const size_t cell : beside) {
      if (takes(cell)) return;
    }
  }

  [[nodiscard]] bool conflicts(const Cell& cell, int point) const {
    const Point offset = points_[point] - points_[cell.corners[0]];
    if (cell.corners[3] == kInfinite && exact::sign_along(cell.outward, offset) != 0)
      return exact::sign_along(cell.outward, offset) > 0;
    return cell.volume * (heights_[point] - heights_[cell.corners[0]]) < dot(cell.slope, wide(offset));
  }

  void insert(int point) {
    if (!seeds_[point]) return;
    std::vector<size_t> cavity{*seeds_[point]}, beside;
    std::vector<Facet> rim;
    cells_[cavity[0]].alive = false;
    for (size_t at = 0; at < cavity.size(); ++at) {
      for (int k = 0; k < 4; ++k) {
        const Facet face = face_of(cells_[cavity[at]], k);
        auto own = by_face_.lower_bound(face);
        if (own == by_face_.end() || own->first != face) continue;  // the cell across it went earlier
        auto other = std::next(own);
        if (own->second != cavity[at]) std::swap(own, other);
        by_face_.erase(own);
        Cell& neighbour = cells_[other->second];
        if (neighbour.alive && !conflicts(neighbour, point)) {
          rim.push_back(face);
          beside.push_back(other->second);
          continue;
        }
        if (std::exchange(neighbour.alive, false)) cavity.push_back(other->second);
        by_face_.erase(other);
      }
    }
    const size_t first_new = cells_.size();
    for (const Facet& face : rim) add_cell({point, face[0], face[1], face[2]});
    for (const size_t cell : cavity) {
      for (const int other : std::exchange(cells_[cell].seeded, {})) {
        if (other != point) give_seed(other, first_new, beside);
      }
    }
  }

  std::vector<Point> points_;
  std::vector<int64_t> heights_;
  Simplex start_{};
  std::vector<Cell> cells_;
  std::multimap<Facet, size_t> by_face_;  // the two cells that have each
  std::vector<std::optional<size_t>> seeds_;
};

}  // namespace

std::vector<Simplex> delaunay(const std::vector<Vec3>& points, const std::vector<int>& used, int dimension) {
  std::vector<Point> snapped;
  snapped.reserve(used.size() + 1);
  for (const int index : used) snapped.push_back(exact::snap(to_triple(points[index])));
  // Points in a plane and one above it are triangulated as a cone over the plane's triangulation.
  if (dimension == 2) snapped.push_back(exact::snap({0, 0, 1}));
  std::vector<Simplex> simplices = Triangulation(std::move(snapped)).simplices();
  for (Simplex& simplex : simplices) {
    std::sort(simplex.begin(), simplex.end());
    simplex[3] = simplex[dimension];
    for (int& corner : simplex) corner = used[corner];
  }
  return simplices;
}

}  // namespace vbc
