#include "shape/check.hpp"

#include <algorithm>
#include <atomic>
#include <map>
#include <numbers>

#include "host/parallel.hpp"
#include "shape/distance.hpp"

namespace vbc::caging {
namespace {

/// Whether the facets at each vertex make a single cycle, all the same way round.
bool is_closed_manifold(const Boundary& cage, int dimension) {
  std::vector<std::map<int, int>> links(cage.vertices.size());
  for (const Facet& facet : cage.facets) {
    for (int k = 0; k < dimension; ++k) {
      // In 2D the cycle is from the edge that leaves to the one that arrives.
      const auto step = dimension == 2 ? std::pair(k, 1 - k) : std::pair(facet[(k + 1) % 3], facet[(k + 2) % 3]);
      if (!links[facet[k]].insert(step).second) return false;
    }
  }
  return std::ranges::all_of(links, [&](std::map<int, int>& link) {
    if (std::ssize(link) < dimension) return false;
    const int first = link.begin()->first;
    int at = first;
    while (const auto step = link.extract(at)) at = step.mapped();
    return link.empty() && at == first;
  });
}

bool has_sharp_angle(const Boundary& cage, int dimension) {
  const double largest_cosine = std::cos(kLeastAngleDegrees * std::numbers::pi / 180);
  std::vector<int> following(cage.vertices.size());
  for (const Facet& facet : cage.facets) following[facet[0]] = facet[1];
  const auto is_sharp = [&](int before, int vertex, int after) {
    const Vec3 first = cage.vertices[before] - cage.vertices[vertex],
               second = cage.vertices[after] - cage.vertices[vertex];
    return first.dot(second) >= largest_cosine * first.norm() * second.norm();
  };
  return std::ranges::any_of(cage.facets, [&](const Facet& facet) {
    const auto [a, b, c] = facet;
    return dimension == 2 ? is_sharp(a, b, following[b]) : is_sharp(a, b, c) || is_sharp(b, c, a) || is_sharp(c, a, b);
  });
}

/// Whether facets that share no vertex touch. The exact test for crossings lets that pass.
bool touches_itself(const Domain& domain) {
  for (int facet = 0; facet < std::ssize(domain.facets()); ++facet) {
    for (const int other : domain.facet_tree().meeting(box_of(domain.corners(facet)))) {
      const Facet &first = domain.facets()[facet], &second = domain.facets()[other];
      if (other > facet && std::ranges::find_first_of(first, second) == first.end() &&
          nearest_between(domain.corners(facet), domain.corners(other)).squared_distance < 1e-16)
        return true;
    }
  }
  return false;
}

}  // namespace

std::optional<std::string> find_fault(const Boundary& cage, const Shape& shape, double clearance, int threads) {
  const int dimension = shape.dimension();
  if (!is_closed_manifold(cage, dimension)) return "is not a closed manifold";
  if (has_sharp_angle(cage, dimension)) return "has a sharp angle";

  Box bounds;
  for (const Vec3& vertex : cage.vertices) bounds.extend(vertex);
  const double scale = 1 / bounds.sizes().maxCoeff();
  const auto to_unit = [&](const Vec3& point) -> Vec3 { return (point - bounds.min()) * scale; };
  std::vector<Vec3> units(cage.vertices.size());
  std::ranges::transform(cage.vertices, units.begin(), to_unit);
  const Domain domain(dimension, std::move(units), cage.facets);
  if (domain.find_self_intersection() || touches_itself(domain)) return "passes through itself";

  std::vector<Vec3> normals;
  normals.reserve(cage.facets.size());
  for (const Facet& facet : cage.facets)
    normals.push_back(facet_normal(corners_of(cage.vertices, facet), dimension).normalized());
  std::atomic<bool> is_near = false, is_outside = false;
  parallel_runs(shape.pieces.size(), 4096, threads, [&](size_t first, size_t last) {
    for (size_t index = first; index < last; ++index) {
      Triangle piece = shape.piece(index);
      std::ranges::transform(piece, piece.begin(), to_unit);
      const double least = shape.clearance_share(index) * clearance * scale;
      const Box reach = grown(box_of(piece), least);
      const auto is_too_near = [&](int facet) {
        return !is_apart_along(normals[facet], domain.corners(facet), piece, least) &&
               nearest_between(domain.corners(facet), piece).squared_distance <= least * least;
      };
      if (domain.facet_tree().any([&](const Box& box) { return box.intersects(reach); }, is_too_near)) is_near = true;
    }
  });
  if (is_near) return "comes nearer to the shape than the clearance";

  // No piece meets the cage, so one vertex speaks for all that are joined to it.
  const std::vector<int> samples = shape.one_vertex_of_each_part();
  parallel_for(
      samples.size(), threads,
      [&](size_t index) {
        if (!domain.contains(to_unit(shape.vertices[samples[index]]))) is_outside = true;
      },
      1024);
  if (is_outside) return "leaves some of the shape outside";
  return std::nullopt;
}

}  // namespace vbc::caging
