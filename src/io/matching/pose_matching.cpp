#include "matching/pose_matching.hpp"

#include <algorithm>
#include <map>
#include <numeric>
#include <set>

#include "base/geometry/polygons.hpp"
#include "matching/face_matching.hpp"
#include "vbc/text.hpp"

namespace vbc::io {
namespace {

/// For each vertex, the first one at its place.
std::vector<int> welded(const std::vector<Vec3>& vertices) {
  std::map<std::array<double, 3>, int> firsts;
  std::vector<int> result;
  result.reserve(vertices.size());
  for (const Vec3& vertex : vertices)
    result.push_back(firsts.try_emplace({vertex.x(), vertex.y(), vertex.z()}, result.size()).first->second);
  return result;
}

void normalise(Hull& polygons) {
  std::set<int> used;
  for (const std::vector<int>& face : polygons.faces) used.insert(face.begin(), face.end());
  Vec3 mean = Vec3::Zero();
  double spread = 1e-300;
  for (const int vertex : used) mean += polygons.vertices[vertex] / static_cast<double>(used.size());
  for (const int vertex : used)
    spread += (polygons.vertices[vertex] - mean).squaredNorm() / static_cast<double>(used.size());
  for (Vec3& vertex : polygons.vertices) vertex = (vertex - mean) / std::sqrt(spread);
}

/// In 2D the faces are the outline's edges. `numbers` renames the vertices.
Hull boundary_of(const MeshData& mesh, const std::vector<int>& numbers, int dimension) {
  Polygons polygons(mesh.polygon_count());
  for (size_t index = 0; index < polygons.size(); ++index) {
    for (const int corner : mesh.polygon(index)) {
      if (std::ranges::count(polygons[index], numbers[corner]) == 0) polygons[index].push_back(numbers[corner]);
    }
  }
  drop_repeats(polygons);
  Hull result{mesh.vertices, {}};
  if (dimension == 2) {
    for (const Facet& edge : outline_of(polygons)) result.faces.push_back({edge[0], edge[1]});
  } else {
    std::ranges::copy_if(polygons, std::back_inserter(result.faces), [](const auto& face) { return face.size() > 2; });
  }
  normalise(result);
  return result;
}

/// Guesses the quads that a cage had before it was cut into triangles. The pairs that are most nearly rectangles come
/// first.
Hull with_quads_joined(const Hull& triangles) {
  struct Quad {
    double skew;
    std::array<size_t, 2> halves;
    std::vector<int> corners;
  };
  std::vector<Quad> quads;
  std::map<std::pair<int, int>, std::pair<size_t, int>> beside;  // by edge: a triangle, and its third corner
  for (size_t index = 0; index < triangles.faces.size(); ++index) {
    const std::vector<int>& face = triangles.faces[index];
    for (int k = 0; k < 3; ++k) {
      const int apex = face[k], from = face[(k + 1) % 3], to = face[(k + 2) % 3];
      const auto [other, is_first] = beside.try_emplace(std::minmax(from, to), index, apex);
      if (is_first) continue;
      const std::vector corners{apex, from, other->second.second, to};
      quads.push_back({irregularity(triangles, corners), {index, other->second.first}, corners});
    }
  }
  std::ranges::stable_sort(quads, {}, &Quad::skew);
  Hull result = triangles;
  for (const Quad& quad : quads) {
    std::vector<int>&first = result.faces[quad.halves[0]], &second = result.faces[quad.halves[1]];
    if (first.size() != 3 || second.size() != 3) continue;
    first = quad.corners;
    second.clear();
  }
  std::erase(result.faces, std::vector<int>());
  return result;
}

/// Gives each handle the pose's spare vertex that is nearest to where the boundary takes it.
void pair_handles(const CageData& cage, const Hull& rest, const Hull& pose, const std::vector<int>& numbers,
                  std::vector<int>& pairs) {
  std::set<int> spare(numbers.begin(), numbers.end());
  for (const int posed : pairs) spare.erase(posed);
  const std::vector<int> on_boundary = pairs;
  std::vector<std::tuple<double, int, int>> candidates;
  for (const int inner : cage.domain.inner_vertices()) {
    const int handle = cage.columns[inner];
    // The affine map that best fits the boundary, and most of all its near part.
    Eigen::Matrix4d moments = 1e-9 * Eigen::Matrix4d::Identity();
    Eigen::Matrix<double, 4, 3> targets = Eigen::Matrix<double, 4, 3>::Zero();
    for (size_t vertex = 0; vertex < on_boundary.size(); ++vertex) {
      if (on_boundary[vertex] < 0) continue;
      const Eigen::Vector4d offset = (rest.vertices[vertex] - rest.vertices[handle]).homogeneous();
      const double weight = 1 / std::pow(offset.head<3>().squaredNorm() + 1e-6, 2);
      moments += weight * offset * offset.transpose();
      targets += weight * offset * pose.vertices[on_boundary[vertex]].transpose();
    }
    const Vec3 expected = (moments.inverse() * targets).row(3);
    for (const int posed : spare)
      candidates.emplace_back((pose.vertices[posed] - expected).squaredNorm(), handle, posed);
  }
  std::ranges::sort(candidates);
  for (const auto& [distance, handle, posed] : candidates) {
    if (pairs[handle] < 0 && spare.erase(posed) > 0) pairs[handle] = posed;
  }
}

}  // namespace

MatchedPose match_pose(const CageData& cage, const MeshData& pose) {
  const Points given = pose.points();
  const bool has_count = given.rows() == cage.vertices.rows();
  if (has_count || pose.polygon_count() == 0 || pose.vertices.size() > kMaxCageFileVertices) {
    check_pose(cage, given);
  }
  if (pose.polygon_count() == 0) return {given, {}};
  check_points(given, cage.box.dimension, "the posed cage's vertices");

  std::vector<int> identity(cage.vertices.rows());
  std::iota(identity.begin(), identity.end(), 0);
  MeshData at_rest = polygon_mesh(cage.vertices, cage.polygons.empty() ? cage.facets : Faces());
  for (const std::vector<int>& polygon : cage.polygons) {
    std::ranges::copy(polygon, std::back_inserter(at_rest.corners));
    at_rest.end_polygon();
  }
  const Hull rest = boundary_of(at_rest, identity, cage.box.dimension);
  if (has_count && faces_agree(rest, boundary_of(pose, identity, cage.box.dimension), identity)) return {given, {}};
  const std::vector<int> numbers = welded(pose.vertices);
  const Hull posed = boundary_of(pose, numbers, cage.box.dimension);
  if (has_count && (posed.faces.empty() || faces_agree(rest, posed, numbers))) return {given, {}};

  FaceMatch match = match_faces(rest, posed);
  std::optional<std::vector<int>>& pairs = match.pairs;
  if (cage.polygons.empty() && cage.box.dimension == 3) {
    const auto by_quads = match_faces(with_quads_joined(rest), posed);
    // The guess of the quads counts only where it is clearly the better.
    if (by_quads.pairs && (!pairs || distortion(rest, posed, *by_quads.pairs) < distortion(rest, posed, *pairs) - 1e-6))
      match = by_quads;
  }
  if (pairs) pair_handles(cage, rest, posed, numbers, *pairs);
  const bool is_whole = pairs && std::ranges::all_of(cage.columns, [&](int vertex) { return (*pairs)[vertex] >= 0; });
  if (has_count && !is_whole) {
    // An edge that is three times as long or short, on average, is more likely a mistake than a pose.
    if (distortion(rest, posed, identity) < 1) return {given, {}};
    fail(
        "its vertices look out of order, and its faces are not the cage's, so they cannot be matched; export it with "
        "the order of the vertices kept");
  }
  if (!is_whole) {
    fail("the posed cage has ", counted(given.rows(), "vertex", "vertices"), ", but the model's cage has ",
         cage.vertices.rows(),
         pairs ? ", and it lacks some of the handles" : ", and its faces do not match the cage's");
  }
  // Faces that are only some of the cage's match in many ways, so those have to fit far better.
  size_t facet_count = 0;
  for (const std::vector<int>& face : posed.faces) facet_count += face.size() + 1 - cage.box.dimension;
  const double margin = facet_count < static_cast<size_t>(cage.facets.rows()) ? 4 : 1;
  if (has_count && distortion(rest, posed, identity) <= margin * distortion(rest, posed, *pairs)) return {given, {}};

  // A vertex without weight goes with the nearest one that has some.
  Points vertices(cage.vertices.rows(), given.cols());
  for (const int vertex : identity) {
    const auto distance = [&](int other) { return (rest.vertices[other] - rest.vertices[vertex]).squaredNorm(); };
    vertices.row(vertex) =
        given.row((*pairs)[(*pairs)[vertex] >= 0 ? vertex : std::ranges::min(cage.columns, {}, distance)]);
  }
  return {vertices, text("its vertices are ", has_count ? "numbered" : "split or merged",
                         " differently from the cage's, so they were matched by their faces",
                         match.is_ambiguous
                             ? "; the cage's symmetry makes that ambiguous, and the match that moves least was taken"
                             : "")};
}

bool mirrors(const CageData& cage, const Points& pose) {
  const auto size_of = [&](const Points& points) {
    const std::vector<Vec3> vertices = to_vectors(points);
    const Vec3 across = Vec3::Unit(points.cols() == 2 ? 2 : cage.box.axes[2]);
    const double handedness =
        points.cols() == 2 ? 1 : Vec3::Unit(cage.box.axes[0]).cross(Vec3::Unit(cage.box.axes[1])).dot(across);
    double size = 0;
    for (const auto& facet : cage.facets.rowwise()) {
      const auto corner = [&](int k) -> Vec3 { return vertices[facet[k]] - vertices[cage.facets(0, 0)]; };
      size += corner(0).cross(corner(1)).dot(facet.size() == 3 ? corner(2) : handedness * across);
    }
    return size;
  };
  return size_of(pose) / size_of(cage.vertices) < -1e-6;
}

}  // namespace vbc::io
