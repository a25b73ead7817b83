// Whether a simplex on the cage's vertices may be used: the paper's equations 4 and 9. Single precision sorts out the
// facets that are far from it, and the rest are tested exactly.
#pragma once

#include "common/survey/cage.hpp"
#include "common/survey/exact.hpp"

namespace vbc::kernels {

/// Flatter simplices count as degenerate: single precision cannot tell their inside from their outside. Fatness is the
/// least height over the longest edge.
constexpr double kLeastFatness = 2e-6;
/// Vertices that were meant to be collinear or coplanar are so only to the precision of their file.
constexpr double kTouching = 1e-6;

VBC_SHARED_CALL double longest_edge(const CageView& cage, const Simplex& simplex) {
  double squared = 0;
  for (int second = 1; second < 4; ++second) {
    for (int first = 0; first < second; ++first) {
      const Double3 edge = cage.vertices[simplex[second]] - cage.vertices[simplex[first]];
      squared = greater(squared, dot(edge, edge));
    }
  }
  return sqrt(squared);
}

/// 0 if the simplex is flat, and a little over 0.8 if it is regular.
VBC_SHARED_CALL double fatness(const CageView& cage, const Simplex& simplex) {
  double volume = 0, largest_face = 0;  // but for the same factor, and the second squared
  for (int corner = 0; corner <= cage.dimension; ++corner) {
    const FacetCorners face = corners_at(cage.vertices, opposite_face(simplex, corner, cage.dimension));
    const Double3 normal = face.normal(cage.dimension);
    volume = fabs(dot(normal, cage.vertices[simplex[corner]] - face.a));
    largest_face = greater(largest_face, dot(normal, normal));
  }
  return volume > 0 ? volume / (sqrt(largest_face) * longest_edge(cage, simplex)) : 0;
}

class InteriorTest {
 public:
  VBC_SHARED_CALL InteriorTest(const CageView& cage, const Simplex& simplex)
      : cage_(cage), simplex_(simplex), size_(cage.dimension + 1) {
    for (int k = 0; k < 4; ++k) corners_[k] = exact::snap(cage.vertices[simplex[k]]);
    for (int k = 0; k < size_; ++k) {
      const int base = after(k), second = after(base);
      outward_[k] = (corners_[second] - corners_[base])
                        .cross(size_ == 3 ? exact::Point{0, 0, 1} : corners_[after(second)] - corners_[base]);
      if (exact::sign_along(outward_[k], corners_[k] - corners_[base]) > 0) outward_[k] = exact::Point{} - outward_[k];
      const Double3 normal{static_cast<double>(outward_[k].x), static_cast<double>(outward_[k].y),
                           static_cast<double>(outward_[k].z)};
      normals_[k] = 1 / (length_of(normal) + 1e-30) * normal;
      levels_[k] = dot(normals_[k], vertex(base));
    }
    if (size_ == 3) normals_[3] = normals_[2], levels_[3] = levels_[2];
  }

  /// Whether it is not degenerate, holds no other cage vertex (not even on an edge) and stays in the cage.
  [[nodiscard]] VBC_SHARED_CALL bool passes() const {
    if (!(fatness(cage_, simplex_) > kLeastFatness)) return false;
    Quad3 ways[4];
    Float4 by_face[3], limits;
    QuadBoxes bounds{splat3(vertex(0)), splat3(vertex(0))};
    Double3 middle{};
    for (int k = 0; k < 4; ++k) {
      ways[k] = splat3(normals_[k]);
      by_face[0].at[k] = static_cast<float>(normals_[k].x);
      by_face[1].at[k] = static_cast<float>(normals_[k].y);
      by_face[2].at[k] = static_cast<float>(normals_[k].z);
      limits.at[k] = static_cast<float>(levels_[k] + 2 * kTouching);
      const auto [x, y, z] = splat3(vertex(k));
      bounds = {{lesser(bounds.lower.x, x), lesser(bounds.lower.y, y), lesser(bounds.lower.z, z)},
                {greater(bounds.upper.x, x), greater(bounds.upper.y, y), greater(bounds.upper.z, z)}};
      middle = middle + 0.25 * vertex(k);
    }
    // A long simplex fills little of its box, so boxes are tested against its faces too.
    const auto may_meet = [&](const QuadBoxes& boxes) {
      const auto beyond = [&](int k) { return boxes.least_along(ways[k]) - splat(limits.at[k]); };
      return boxes.meeting(bounds) &
             at_most(greater(greater(beyond(0), beyond(1)), greater(beyond(2), beyond(3))), splat(0));
    };
    const unsigned all_faces = (1U << size_) - 1;
    // A bit for each face that the vertex is surely not behind.
    const auto faces_seen = [&](int index) {
      const unsigned own = (index == simplex_[0] ? 1U : 0U) | (index == simplex_[1] ? 2U : 0U) |
                           (index == simplex_[2] ? 4U : 0U) | (index == simplex_[3] ? 8U : 0U);
      const unsigned before = at_most(load_quad(limits), dot(load_quads(by_face), splat3(cage_.vertices[index])));
      return all_faces & (own != 0 ? ~own : before);
    };
    const auto obstructs = [&](int index) {
      const Facet& facet = cage_.facets[index];
      unsigned parting = all_faces;
      for (const int corner : facet) {
        const unsigned seen = faces_seen(corner);
        if (seen == 0 && touches(cage_.vertices[corner])) return true;
        parting &= seen;
      }
      return parting == 0 && meets(facet);
    };
    const auto is_held = [&](int index) {
      const int inner = cage_.inner_vertices[index];
      return faces_seen(inner) == 0 && touches(cage_.vertices[inner]);
    };
    // If no facet enters it, one of its points decides for all.
    return !cage_.inner_tree.any(may_meet, is_held) && !cage_.facet_tree.any(may_meet, obstructs) &&
           cage_.contains(middle);
  }

 private:
  [[nodiscard]] VBC_SHARED int after(int corner) const { return corner + 1 < size_ ? corner + 1 : 0; }
  [[nodiscard]] VBC_SHARED const Double3& vertex(int corner) const { return cage_.vertices[simplex_[corner]]; }

  [[nodiscard]] VBC_SHARED_CALL bool touches(const Double3& point) const {
    double furthest = 0;
    for (int k = 0; k < size_; ++k) furthest = greater(furthest, dot(normals_[k], point) - levels_[k]);
    if (furthest == 0 || furthest > kTouching) return furthest == 0;
    for (int k = 0; k < size_; ++k) {
      const FacetCorners face = corners_at(cage_.vertices, opposite_face(simplex_, k, cage_.dimension));
      if (length_of(face.at(face.closest(cage_.dimension, point)) - point) <= kTouching) return true;
    }
    return false;
  }

  /// Whether the facet enters the open simplex. By the separating axis theorem it does, unless they are parted by one
  /// of the simplex's faces, by the facet's plane, or in 3D by a plane along an edge of each.
  [[nodiscard]] VBC_SHARED_CALL bool meets(const Facet& facet) const {
    const exact::Point points[3] = {exact::snap(cage_.vertices[facet[0]]), exact::snap(cage_.vertices[facet[1]]),
                                    exact::snap(cage_.vertices[facet[2]])};
    const exact::Point normal =
        (points[1] - points[0]).cross(size_ == 3 ? exact::Point{0, 0, 1} : points[2] - points[0]);
    int least = 0, most = 0;
    for (int k = 0; k < size_; ++k) {
      const int side = exact::sign_along(normal, corners_[k] - points[0]);
      least = lesser(least, side);
      most = greater(most, side);
    }
    if (most - least == 1) return false;
    for (int k = 0; k < size_; ++k) {
      int before = 0;
      while (before < 3 && exact::sign_along(outward_[k], points[before] - corners_[after(k)]) >= 0) ++before;
      if (before == 3) return false;
    }
    return size_ == 3 || !is_parted_along_edges(points);
  }

  [[nodiscard]] VBC_SHARED_CALL bool is_parted_along_edges(const exact::Point (&points)[3]) const {
    for (int edge = 0; edge < 3; ++edge) {
      const exact::Point &start = points[edge], along = points[edge < 2 ? edge + 1 : 0] - start;
      // The faces see the direction from these sides. A plane along it can rest only on an edge between unlike ones.
      int sides[4];
      for (int k = 0; k < 4; ++k) sides[k] = exact::sign_along(outward_[k], along);
      for (int first = 0; first < 3; ++first) {
        for (int second = first + 1; second < 4; ++second) {
          if (sides[first] * sides[second] >= 0) continue;
          const int from = first > 0 ? 0 : second > 1 ? 1 : 2, to = 6 - first - second - from;
          const exact::Point &base = corners_[from], axis = (corners_[to] - base).cross(along);
          const int inner = exact::sign_along(axis, corners_[first] - base);
          if (exact::sign_along(axis, start - base) != inner &&
              exact::sign_along(axis, points[edge > 0 ? edge - 1 : 2] - base) != inner)
            return true;
        }
      }
    }
    return false;
  }

  const CageView& cage_;
  Simplex simplex_;
  int size_;
  exact::Point corners_[4], outward_[4];  // of the face opposite each corner
  Double3 normals_[4];
  double levels_[4];
};

/// A point on a face counts.
VBC_SHARED_CALL bool holds(const CageView& cage, const Simplex& simplex, const Double3& point) {
  const Double3 a = cage.vertices[simplex[0]] - point, b = cage.vertices[simplex[1]] - point,
                c = cage.vertices[simplex[2]] - point,
                d = cage.dimension == 2 ? Double3{0, 0, 1} : cage.vertices[simplex[3]] - point;
  // The barycentric coordinates, times their sum.
  const Double3 ab = a.cross(b), cd = c.cross(d);
  const double parts[4] = {dot(b, cd), -dot(a, cd), dot(ab, d), -dot(ab, c)};
  const double sum = parts[0] + parts[1] + parts[2] + parts[3];
  return lesser(lesser(parts[0] * sum, parts[1] * sum), lesser(parts[2] * sum, parts[3] * sum)) >= -1e-9 * sum * sum;
}

/// Simplices, and a tree of their boxes.
struct SimplexTreeView {
  const Simplex* simplices;
  QuadTree tree;

  /// Visits those that hold the point, until `visit` returns true. Returns whether it did.
  template <class Visit>
  VBC_SHARED bool any_holder(const CageView& cage, const Double3& point, const Visit& visit) const {
    const QuadBoxes spot{splat3(point), splat3(point)};
    return tree.any([&](const QuadBoxes& boxes) { return boxes.meeting(spot); },
                    [&](int index) { return holds(cage, simplices[index], point) && visit(index); });
  }

  [[nodiscard]] VBC_SHARED bool covers(const CageView& cage, Float3 point) const {
    return any_holder(cage, widened(point), [](int /*simplex*/) { return true; });
  }
};

}  // namespace vbc::kernels
