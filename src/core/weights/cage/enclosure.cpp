#include "weights/cage/enclosure.hpp"

#include <algorithm>
#include <functional>
#include <map>
#include <set>

#include "base/geometry/delaunay.hpp"
#include "base/geometry/polygons.hpp"
#include "base/geometry/trees/winding_tree.hpp"
#include "common/random.hpp"
#include "vbc/text.hpp"
#include "weights/cage/domain.hpp"
#include "weights/cage/orientation.hpp"

namespace vbc {
namespace {

std::vector<int> vertices_of(const std::vector<Facet>& facets) {
  std::set<int> used;
  for (const Facet& facet : facets) used.insert(facet.begin(), facet.end());
  return {used.begin(), used.end()};
}

/// Removes facets that face each other in the same place, as the wall between two parts does.
void cancel_opposites(std::vector<Facet>& facets, int dimension) {
  sort_facets(facets, dimension);
  std::vector<Facet> opposites, kept;
  opposites.reserve(facets.size());
  for (const Facet& facet : facets) opposites.push_back(flipped(facet, dimension));
  sort_facets(opposites, dimension);
  std::ranges::set_difference(facets, opposites, std::back_inserter(kept));
  facets = std::move(kept);
}

/// The union of those Delaunay simplices of the vertices that `is_inside` picks.
Enclosure carve(const std::vector<Vec3>& vertices, const std::vector<int>& used, int dimension,
                const std::function<bool(const Simplex&, const Vec3& centre)>& is_inside) {
  Enclosure enclosure;
  std::set<int> inner;
  const auto at = [&](int vertex) { return exact::snap(to_triple(vertices[vertex])); };
  for (const Simplex& simplex : delaunay(vertices, used, dimension)) {
    Vec3 centre = Vec3::Zero();
    for (int k = 0; k <= dimension; ++k) centre += vertices[simplex[k]] / (dimension + 1);
    if (!is_inside(simplex, centre)) continue;
    inner.insert(simplex.begin(), simplex.end());
    for (int k = 0; k <= dimension; ++k) {
      const Facet face = opposite_face(simplex, k, dimension);
      const bool faces_in = dimension == 2 ? exact::orient(at(face[0]), at(face[1]), at(simplex[k])) < 0
                                           : exact::orient(at(face[0]), at(face[1]), at(face[2]), at(simplex[k])) > 0;
      enclosure.facets.push_back(faces_in ? flipped(face, dimension) : face);
    }
  }
  cancel_opposites(enclosure.facets, dimension);
  std::ranges::set_difference(inner, vertices_of(enclosure.facets), std::back_inserter(enclosure.inner_vertices));
  return enclosure;
}

/// Adds triangles across each loop of open edges.
void fill_holes(const std::vector<Vec3>& vertices, std::vector<Facet>& triangles) {
  std::multimap<int, int> next;  // against the direction of the surface's own edges
  for (const auto& [start, end] : open_ridges(triangles, 3)) next.emplace(end, start);
  std::vector<int> path;
  std::vector<size_t> places(vertices.size());  // in the path, of the vertices that are on it
  while (!next.empty()) {
    if (path.size() < 2) {
      path = {next.begin()->first};
      places[path[0]] = 0;
    }
    const auto edge = next.find(path.back());  // as many edges leave a vertex as reach it
    const int reached = edge->second;
    next.erase(edge);
    const size_t earlier = places[reached];
    if (earlier >= path.size() || path[earlier] != reached) {
      places[reached] = path.size();
      path.push_back(reached);
      continue;
    }
    triangulate_polygon(vertices, std::span(path).subspan(earlier), triangles);
    path.resize(earlier + 1);
  }
}

/// Turns each open piece to face the side from which rays cross the rest an even number of times.
void orient_by_parity(const std::vector<Vec3>& vertices, std::vector<Facet>& triangles,
                      const std::vector<int>& pieces) {
  const Domain soup(3, vertices, triangles);
  std::map<int, double> votes;
  kernels::Random random(1);
  for (size_t index = 0; index < triangles.size(); ++index) {
    const Triangle corners = corners_of(vertices, triangles[index]);
    const Vec3 normal = facet_normal(corners, 3), centre = interpolate(corners, Vec3::Constant(1.0 / 3));
    for (int ray = 0; ray < 16; ++ray) {
      const Vec3 direction = to_double({random.symmetric(), random.symmetric(), random.symmetric()}).normalized();
      bool outside = true;
      Vec3 point = centre + 1e-7 * direction;
      for (auto hit = soup.cast(point, direction); hit; hit = soup.cast(point, direction)) {
        point += (hit->distance + 1e-7) * direction;
        outside = !outside;
      }
      votes[pieces[index]] += (outside ? 1 : -1) * normal.dot(direction);
    }
  }
  for (size_t index = 0; index < triangles.size(); ++index) {
    if (votes[pieces[index]] < 0) triangles[index] = flipped(triangles[index], 3);
  }
}

/// Whether the closed surface holds nearly all that the soup's winding number calls inside.
bool holds_inside_of(const std::vector<Vec3>& vertices, const std::vector<Facet>& closed, const WindingTree& soup) {
  if (closed.empty()) return false;
  const Domain domain(3, vertices, closed);
  kernels::Random random(2);
  int inside = 0, missed = 0;
  for (int trial = 0; trial < 4000 && inside < 300; ++trial) {
    const Vec3 point =
        domain.bounds().sizes().cwiseProduct(to_double({random.uniform(), random.uniform(), random.uniform()}));
    if (soup.at(point) < 0.6) continue;
    ++inside;
    missed += domain.contains(point) ? 0 : 1;
  }
  return 100 * missed <= inside;
}

/// Whether an open surface faces one way all over. Closing it would leave a thin lens, beside which the mesh hardly
/// follows. A single vertex off the rim is the tip of a pyramid without a base, which is a cage with a hole.
bool is_sheet(const std::vector<Vec3>& vertices, const std::vector<Facet>& triangles) {
  std::set<int> rim;
  for (const auto& [start, end] : open_ridges(triangles, 3)) rim.insert({start, end});
  Vec3 facing = Vec3::Zero();
  for (const Facet& facet : triangles) facing += facet_normal(corners_of(vertices, facet), 3);
  return !rim.empty() && vertices_of(triangles).size() > rim.size() + 1 &&
         std::ranges::all_of(triangles, [&](const Facet& facet) {
           const Vec3 normal = facet_normal(corners_of(vertices, facet), 3);
           return normal.dot(facing) > std::cos(80 * kDegree) * normal.norm() * facing.norm();
         });
}

}  // namespace

Enclosure enclose_outline(const std::vector<Vec3>& vertices, std::vector<Facet> edges) {
  std::set<int> ends;
  for (const Facet& edge : edges) {
    for (const int vertex : {edge[0], edge[1]}) {
      if (ends.erase(vertex) == 0) ends.insert(vertex);
    }
  }
  Enclosure enclosure;
  if (!ends.empty())
    enclosure.warning = text("the outline is open at vertex ", *ends.begin() + 1, "; closed ",
                             counted(ends.size() / 2, "gap", "gaps"), " with straight edges");
  const BoxTree tree(ends.empty() ? std::vector<Box>() : std::vector<Box>(vertices.begin(), vertices.end()));
  std::set<Facet> gaps;
  while (!ends.empty()) {
    const int start = ends.extract(ends.begin()).value();
    std::pair<double, int> nearest{4, -1};
    tree.nearest(vertices[start], nearest.first, [&](int other) {
      if (ends.contains(other)) nearest = std::min(nearest, {(vertices[other] - vertices[start]).squaredNorm(), other});
    });
    ends.erase(nearest.second);
    gaps.insert({start, nearest.second, nearest.second});
  }
  // A stray edge is closed by itself, and goes.
  std::erase_if(edges, [&](const Facet& edge) { return gaps.erase(edge) > 0; });
  edges.insert(edges.end(), gaps.begin(), gaps.end());
  enclosure.facets = orient_loops(vertices, edges);
  return enclosure;
}

Enclosure enclose_surface(const std::vector<Vec3>& vertices, std::vector<Facet> triangles) {
  const std::vector<int> piece_of = orient_neighbours(triangles);
  std::vector<std::vector<Facet>> pieces(std::ranges::max(piece_of) + 1);
  for (size_t index = 0; index < triangles.size(); ++index) pieces[piece_of[index]].push_back(triangles[index]);
  if (pieces.size() == 1 && is_sheet(vertices, triangles))
    fail(
        "the cage is an open sheet, and a cage must enclose what it moves. Give it a thickness that holds the mesh, or "
        "make a cage around the mesh with vbc cage");
  size_t open_edges = 0;
  for (std::vector<Facet>& piece : pieces) {
    open_edges += open_ridges(piece, 3).size();
    fill_holes(vertices, piece);
  }
  Enclosure enclosure{orient_outward(vertices, std::move(pieces), 3), {}, ""};
  cancel_opposites(enclosure.facets, 3);
  if (open_edges == 0) return enclosure;

  orient_by_parity(vertices, triangles, piece_of);
  const WindingTree soup(vertices, triangles);
  if (!holds_inside_of(vertices, enclosure.facets, soup)) {
    // Any part of a simplex counts, since to leave out some of the inside does more harm than to add some outside.
    enclosure = carve(vertices, vertices_of(triangles), 3, [&](const Simplex& simplex, const Vec3& centre) {
      return std::ranges::any_of(simplex, [&](int corner) { return soup.at((centre + vertices[corner]) / 2) > 0.5; });
    });
  }
  enclosure.warning = text("the surface is not closed (", counted(open_edges, "open edge", "open edges"),
                           "); its inside follows its generalised winding number");
  return enclosure;
}

Enclosure enclose_cloud(const std::vector<Vec3>& vertices, const std::vector<int>& used,
                        const std::vector<Vec3>& normals, int dimension) {
  Vec3 mean = Vec3::Zero();
  for (const int vertex : used) mean += vertices[vertex] / static_cast<double>(used.size());
  double outward = 0;
  for (const int vertex : used) outward += normals.empty() ? 0 : normals[vertex].dot(vertices[vertex] - mean);
  Enclosure enclosure = carve(vertices, used, dimension, [&](const Simplex& simplex, const Vec3& centre) {
    double behind = 0;
    for (int k = 0; k <= dimension && outward != 0; ++k) {
      // A corner that sees the centre in front counts far more: across a concave part the others may not.
      const double facing = outward * normals[simplex[k]].dot((vertices[simplex[k]] - centre).normalized());
      behind += std::min(facing, 10 * facing);
    }
    return behind >= 0;
  });
  enclosure.warning = outward != 0 ? "the cage is a point cloud; its inside was taken from its normals"
                                   : "the cage is a point cloud without normals; its inside is its convex hull";
  return enclosure;
}

}  // namespace vbc
