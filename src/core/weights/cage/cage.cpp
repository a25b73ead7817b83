// From the vertices and polygons that a user has to a closed, oriented boundary.
#include "vbc/cage.hpp"

#include <algorithm>
#include <map>
#include <numeric>
#include <set>

#include "base/geometry/polygons.hpp"
#include "vbc/text.hpp"
#include "vbc/watch.hpp"
#include "weights/cage/cage_data.hpp"
#include "weights/cage/enclosure.hpp"
#include "weights/cage/handles.hpp"
#include "weights/cage/orientation.hpp"

namespace vbc {
namespace {

Polygons rows_of(const Faces& faces) {
  Polygons polygons;
  for (const auto& row : faces.rowwise()) polygons.emplace_back(row.begin(), row.end());
  return polygons;
}

/// Ascending.
std::vector<int> used_vertices(const Polygons& polygons, Eigen::Index vertex_count) {
  std::set<int> used;
  for (size_t index = 0; index < polygons.size(); ++index) {
    for (const int vertex : polygons[index]) {
      if (vertex < 0 || vertex >= vertex_count) {
        fail("the cage's face ", index + 1, " has the vertex index ", vertex, ", but there are ", vertex_count,
             " vertices");
      }
      used.insert(vertex);
    }
  }
  return {used.begin(), used.end()};
}

/// Keeps only the first of the used vertices that share a position, and points the polygons at it. Returns how many
/// went.
size_t weld(const std::vector<Vec3>& units, std::vector<int>& used, Polygons& polygons) {
  constexpr double kSame = 2e-6;  // a little over what six decimals or single precision lose
  std::vector<Box> boxes;
  boxes.reserve(used.size());
  for (const int vertex : used) boxes.emplace_back(units[vertex]);
  const BoxTree tree(boxes);
  std::vector<int> first(units.size(), -1);
  for (const int vertex : used) {
    if (first[vertex] >= 0) continue;
    tree.any([&](const Box& box) { return box.exteriorDistance(units[vertex]) <= kSame; },
             [&](int item) {
               if (first[used[item]] < 0) first[used[item]] = vertex;
               return false;
             });
  }
  for (std::vector<int>& polygon : polygons) {
    for (int& vertex : polygon) vertex = first[vertex];
    polygon.erase(std::unique(polygon.begin(), polygon.end()), polygon.end());
    while (polygon.size() > 1 && polygon.back() == polygon.front()) polygon.pop_back();
  }
  return std::erase_if(used, [&](int vertex) { return first[vertex] != vertex; });
}

std::vector<Facet> surface(const std::vector<Vec3>& units, const Polygons& polygons) {
  std::vector<Facet> triangles;
  for (const std::vector<int>& polygon : polygons) triangulate_polygon(units, polygon, triangles);
  std::erase_if(triangles, [](const Facet& facet) {
    return facet[0] == facet[1] || facet[1] == facet[2] || facet[2] == facet[0];
  });
  return triangles;
}

/// Throws Error if the vertices lie on a line or, for a 3D cage, in a plane.
void check_extent(const std::vector<Vec3>& units, const std::vector<int>& used, int dimension) {
  std::vector<Vec3> offsets;
  offsets.reserve(used.size());
  for (const int vertex : used) offsets.emplace_back(units[vertex] - units[used[0]]);
  for (int rank = 0; rank < dimension; ++rank) {
    const Vec3 furthest = *std::max_element(
        offsets.begin(), offsets.end(), [](const Vec3& a, const Vec3& b) { return a.squaredNorm() < b.squaredNorm(); });
    if (furthest.norm() < 4e-6) {
      fail(rank == 2 ? "the cage is flat, but not in an axis plane: turn a 2D cage so that x, y or z is constant"
                     : "the cage's vertices all lie on one line, so it encloses nothing");
    }
    for (Vec3& offset : offsets) offset -= furthest * furthest.dot(offset) / furthest.squaredNorm();
  }
}

Enclosure enclose(const std::vector<Vec3>& units, const std::vector<int>& used, const Polygons& polygons,
                  const Points& normals, const UnitBox& box) {
  std::vector<Facet> facets = box.dimension == 2 ? outline_of(polygons) : surface(units, polygons);
  if (!facets.empty())
    return box.dimension == 2 ? enclose_outline(units, std::move(facets)) : enclose_surface(units, std::move(facets));
  std::vector<Vec3> directions = UnitBox{box.dimension, box.axes}.to_unit(normals, "the cage's normals");
  for (Vec3& direction : directions) direction.normalize();
  return enclose_cloud(units, used, directions, box.dimension);
}

Cage build(const Points& vertices, Polygons polygons, const Points& normals = {}) {
  const Phase phase("checking the cage");
  if (vertices.rows() == 0) fail("the cage has no vertices");
  check_cage_size(vertices.rows(), kMaxCageFileVertices);
  check_points(vertices, 2, "the cage's vertices");
  std::vector<int> used = used_vertices(polygons, vertices.rows());
  if (used.empty()) {
    used.resize(vertices.rows());
    std::iota(used.begin(), used.end(), 0);
  }
  if (normals.rows() != 0 && normals.rows() != vertices.rows())
    fail("the cage has ", vertices.rows(), " vertices, but ", normals.rows(), " normals");
  const UnitBox box = UnitBox::around(vertices, used);
  std::vector<Vec3> units(vertices.rows(), Vec3::Zero());
  for (const int vertex : used) units[vertex] = box.to_unit(vertices, vertex);
  check_extent(units, used, box.dimension);

  std::vector<std::string> warnings;
  const size_t merged = weld(units, used, polygons);
  check_cage_size(used.size(), kMaxCageVertices);
  if (merged > 0) {
    warnings.push_back(text("merged ", counted(merged, "vertex", "vertices"),
                            " into an earlier one at the same place, which gets the weight"));
  }
  if (const size_t repeats = drop_repeats(polygons); repeats > 0) {
    warnings.push_back(text("ignored ", counted(repeats, "repeated face or edge", "repeated faces or edges")));
  }
  if (box.dimension == 3 && !polygons.empty() &&
      std::ranges::all_of(polygons, [](const auto& polygon) { return polygon.size() == 2; })) {
    fail("the cage has edges but no faces, and does not lie in an axis plane as a 2D cage must");
  }
  Enclosure enclosure = enclose(units, used, polygons, normals, box);
  if (enclosure.facets.empty()) fail("the cage encloses nothing");
  if (!enclosure.warning.empty()) warnings.push_back(enclosure.warning);
  sort_facets(enclosure.facets, box.dimension);

  Faces faces = to_faces(enclosure.facets, box.dimension);
  const size_t kept = std::set<int>(faces.data(), faces.data() + faces.size()).size() + enclosure.inner_vertices.size();
  CageData cage = cage_from_facets(vertices, std::move(faces), enclosure.inner_vertices, std::move(warnings));
  if (const size_t unused = vertices.rows() - merged - kept; unused > 0)
    cage.warnings.push_back(spare_warning(unused, spare_vertices(cage).inside.size()));
  if (box.dimension == 3 && enclosure.warning.empty() &&
      std::ranges::any_of(polygons, [](const auto& polygon) { return polygon.size() > 3; }))
    cage.polygons = std::move(polygons);
  return to_cage(std::move(cage));
}

}  // namespace

void check_cage_size(size_t vertex_count, size_t limit) {
  if (vertex_count <= limit) return;
  fail("the cage has ", vertex_count, " vertices, and the limit is ", kMaxCageVertices,
       ". Is this the dense mesh? Give the coarse cage around it instead");
}

int domain_vertex(const Cage& cage, int vertex, const char* owner) {
  const std::vector<int>& columns = cage.data().columns;
  if (std::ssize(columns) == cage.vertex_count() && vertex >= 0 && vertex < cage.vertex_count()) return vertex;
  const auto found = std::ranges::lower_bound(columns, vertex);
  if (found == columns.end() || *found != vertex) fail(owner, " has the vertex ", vertex, ", which is not on the cage");
  return static_cast<int>(found - columns.begin());
}

void set_colours(const Points& colours, CageData& cage) {
  if (colours.cols() != 3 || (colours.rows() != 0 && colours.rows() != cage.vertices.rows()) ||
      !(colours.array() >= 0 && colours.array() <= 1).all()) {
    fail("the cage's colours must be ", cage.vertices.rows(), " x 3, from 0 to 1");
  }
  cage.colours = colours;
}

Points to_points(const std::vector<Vec3>& vectors, int columns) {
  Points points(vectors.size(), columns);
  for (Eigen::Index row = 0; row < points.rows(); ++row) std::copy_n(vectors[row].data(), columns, &points(row, 0));
  return points;
}

std::vector<Vec3> to_vectors(const Points& points) {
  std::vector<Vec3> vectors(points.rows(), Vec3::Zero());
  for (Eigen::Index row = 0; row < points.rows(); ++row)
    std::copy_n(&points(row, 0), points.cols(), vectors[row].data());
  return vectors;
}

std::vector<Facet> to_facets(const Faces& faces) {
  std::vector<Facet> facets;
  facets.reserve(faces.rows());
  for (const auto& face : faces.rowwise()) facets.push_back({face[0], face[1], face[faces.cols() - 1]});
  return facets;
}

Faces to_faces(const std::vector<Facet>& facets, int corners) {
  Faces faces(facets.size(), corners);
  for (Eigen::Index row = 0; row < faces.rows(); ++row)
    std::copy_n(facets[row].begin(), corners, faces.row(row).begin());
  return faces;
}

CageData cage_from_facets(Points vertices, Faces facets, const std::vector<int>& inner_vertices,
                          std::vector<std::string> warnings) {
  check_cage_size(vertices.rows(), kMaxCageFileVertices);
  check_points(vertices, 2, "the cage's vertices");
  if (facets.rows() == 0) fail("the cage has no faces or edges");
  Polygons polygons = rows_of(facets);
  polygons.push_back(inner_vertices);
  std::vector<int> columns = used_vertices(polygons, vertices.rows());
  check_cage_size(columns.size(), kMaxCageVertices);
  const UnitBox box = UnitBox::around(vertices, columns);
  const int dimension = box.dimension;
  if (facets.cols() != dimension) fail("the cage is ", dimension, "D, but its facets have ", facets.cols(), " corners");

  std::vector<Vec3> units;
  units.reserve(columns.size());
  for (const int column : columns) units.push_back(box.to_unit(vertices, column));
  std::vector<Facet> boundary(facets.rows());
  for (Eigen::Index row = 0; row < facets.rows(); ++row) {
    for (int corner = 0; corner < 3; ++corner) {
      const int column = facets(row, std::min(corner, dimension - 1));
      boundary[row][corner] =
          static_cast<int>(std::lower_bound(columns.begin(), columns.end(), column) - columns.begin());
    }
  }
  // Messages count vertices from 1, as OBJ files do.
  const auto number = [&](int vertex) { return columns[vertex] + 1; };
  if (const std::vector<Ridge> open = open_ridges(boundary, dimension); !open.empty()) {
    if (dimension == 2) fail("the cage's outline is not closed at vertex ", number(open[0].first));
    fail("the cage is not closed at the edge between vertices ", number(open[0].first), " and ",
         number(open[0].second));
  }
  Domain domain(dimension, std::move(units), boundary);
  if (const auto crossing = domain.find_self_intersection()) {
    const Facet &first = boundary[crossing->second], &second = boundary[crossing->first];
    if (dimension == 2) {
      fail("the cage's outline crosses itself: the edge between vertices ", number(first[0]), " and ", number(first[1]),
           " crosses the one between ", number(second[0]), " and ", number(second[1]));
    }
    warnings.push_back(text("the cage passes through itself near vertex ", number(first[0]),
                            "; its inside is wherever the winding number is positive"));
  }
  return {std::move(vertices), std::move(facets), std::move(warnings), box, std::move(columns), std::move(domain)};
}

Cage::Cage(const Points& vertices, const Faces& faces) : Cage(vertices, rows_of(faces)) {}
Cage::Cage(const Points& vertices, const Polygons& polygons) : Cage(build(vertices, polygons)) {}

Cage Cage::from_points(const Points& points, const Points& normals) { return build(points, {}, normals); }

Cage Cage::with_colours(const Points& colours) const {
  CageData copy = *data_;
  set_colours(colours, copy);
  return to_cage(std::move(copy));
}

const Points& Cage::colours() const { return data_->colours; }
int Cage::dimension() const { return data_->box.dimension; }
int Cage::vertex_count() const { return static_cast<int>(data_->vertices.rows()); }
const Points& Cage::vertices() const { return data_->vertices; }
const Faces& Cage::facets() const { return data_->facets; }
const std::vector<std::string>& Cage::warnings() const { return data_->warnings; }

}  // namespace vbc
