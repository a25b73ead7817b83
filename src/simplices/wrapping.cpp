// Triangulates a cage by gift wrapping: from each open face, take the interior simplex whose sphere is emptiest.
// Where the cage has no such triangulation the simplices overlap, which does no harm here.
#include <algorithm>
#include <deque>
#include <map>
#include <set>

#include "common/random.hpp"
#include "cpu/threads.hpp"
#include "simplices/enumeration.hpp"
#include "simplices/shape.hpp"

namespace vbc {
namespace {

/// A face, and the side_of it that needs a simplex.
using OpenFace = std::pair<Facet, int>;

/// The vertices' heights on a paraboloid, whose lower hull is the Delaunay triangulation. A random stretch varies the
/// triangulation; jitter breaks the ties of vertices that share a sphere.
std::vector<double> random_lift(const Domain& domain, uint64_t seed) {
  kernels::Random random(seed);
  Eigen::Matrix3d metric = Eigen::Matrix3d::Identity();
  for (double& entry : metric.reshaped()) entry += 0.45 * random.symmetric();
  std::vector<double> shortest(domain.vertex_count(), 1), heights;
  for (const Facet& facet : domain.facets()) {
    for (int corner = 0; corner < domain.dimension(); ++corner) {
      const Vec3 edge = domain.vertices()[facet[corner]] - domain.vertices()[facet[(corner + 1) % domain.dimension()]];
      shortest[facet[corner]] = std::min(shortest[facet[corner]], (metric * edge).squaredNorm());
    }
  }
  heights.reserve(domain.vertex_count());
  for (int vertex = 0; vertex < domain.vertex_count(); ++vertex) {
    heights.push_back((metric * domain.vertices()[vertex]).squaredNorm() + 0.5 * shortest[vertex] * random.uniform());
  }
  return heights;
}

class Wrapper {
 public:
  explicit Wrapper(const Domain& domain) : domain_(domain), dimension_(domain.dimension()) {}

  void triangulate(const std::vector<double>& heights) {
    std::set<OpenFace> closed;
    std::deque<OpenFace> open;
    for (const Facet& facet : domain_.facets()) {
      open.push_back(inner_side(facet, dimension_));
      closed.emplace(open.back().first, -open.back().second);
    }
    // A true triangulation has a few simplices a vertex; the bound ends one that keeps overlapping itself.
    for (int budget = 20 * domain_.vertex_count(); !open.empty() && budget > 0;) {
      const OpenFace next = open.front();
      open.pop_front();
      if (!closed.insert(next).second) continue;
      const auto [simplex, is_delaunay] = best_simplex(next, heights);
      if (!simplex) continue;
      --budget;
      for (int corner = 0; corner <= dimension_; ++corner) {
        const Facet face = opposite_face(*simplex, corner, dimension_);
        const int side = side_of(domain_, face, (*simplex)[corner]);
        closed.emplace(face, side);
        // Delaunay simplices never overlap, so they get to fill the interior before the others use up the budget.
        open.emplace(is_delaunay ? open.begin() : open.end(), face, -side);
      }
    }
  }

  void add_to(std::vector<Simplex>& simplices) const {
    for (const auto& [simplex, interior] : tested_) {
      if (interior) simplices.push_back(simplex);
    }
  }

 private:
  /// And whether its sphere is empty.
  std::pair<std::optional<Simplex>, bool> best_simplex(const OpenFace& open, const std::vector<double>& heights) {
    const auto& [face, side] = open;
    const std::vector<Vec3>& vertices = domain_.vertices();
    const Triangle corners{vertices[face[0]], vertices[face[1]], vertices[face[2]]};
    const Vec3 normal = side * facet_normal(corners, dimension_).normalized();
    const Vec3 lifted(heights[face[0]], heights[face[1]], heights[face[2]]);
    Vec3 slope;  // of the lifted face
    for (int axis = 0; axis < 3; ++axis) {
      slope[axis] = project_onto_facet(corners, dimension_, corners[0] + Vec3::Unit(axis)).dot(lifted) - lifted[0];
    }
    ranked_.clear();
    double behind = -std::numeric_limits<double>::infinity();
    for (int vertex = 0; vertex < domain_.vertex_count(); ++vertex) {
      const Vec3 offset = vertices[vertex] - corners[0];
      const double distance = normal.dot(offset);
      if (std::abs(distance) <= 1e-9) continue;
      const double bulge = (heights[vertex] - lifted[0] - slope.dot(offset)) / distance;
      if (distance > 0) ranked_.emplace_back(bulge, vertex);
      if (distance < 0) behind = std::max(behind, bulge);
    }
    constexpr int kMostTries = 64;
    for (int tries = 0; tries < kMostTries && !ranked_.empty(); ++tries) {
      const auto best = std::min_element(ranked_.begin(), ranked_.end());
      Simplex simplex{face[0], face[1], dimension_ == 2 ? std::max(face[1], best->second) : face[2], best->second};
      std::sort(simplex.begin(), simplex.end());
      const auto [entry, is_new] = tested_.emplace(simplex, false);
      if (is_new) entry->second = is_interior(domain_, simplex);
      if (entry->second) return {simplex, tries == 0 && best->first >= behind};
      *best = ranked_.back();
      ranked_.pop_back();
    }
    return {std::nullopt, false};
  }

  const Domain& domain_;
  int dimension_;
  std::map<Simplex, bool> tested_;
  std::vector<std::pair<double, int>> ranked_;
};

}  // namespace

std::vector<Simplex> sampled_interior_simplices(const Domain& domain, int triangulations, int threads) {
  // In rounds of a fixed size, so that the result does not depend on the number of threads.
  constexpr size_t kPerRound = 4, kEnoughPerVertex = 100;
  std::vector<Wrapper> wrappers(kPerRound, Wrapper(domain));
  std::vector<Simplex> simplices;
  for (size_t first = 0; first < static_cast<size_t>(triangulations) && simplices.size() < kEnoughPerVertex * domain.vertex_count();
       first += kPerRound) {
    kernels::cpu::parallel_for(kPerRound, threads,
                               [&](size_t index) { wrappers[index].triangulate(random_lift(domain, first + index)); });
    for (const Wrapper& wrapper : wrappers) wrapper.add_to(simplices);
    std::sort(simplices.begin(), simplices.end());
    simplices.erase(std::unique(simplices.begin(), simplices.end()), simplices.end());
  }
  return simplices;
}

}  // namespace vbc
