#include "simplify/collisions.hpp"

#include <algorithm>

#include "shape/distance.hpp"

namespace vbc::caging {
namespace {

/// The cosine of the least angle between two faces that meet: 15°, but only 3° at the bottom of a slit in 3D, so that
/// limbs which nearly touch can stay apart.
double fold_cosine(int dimension, bool is_slit) { return dimension == 3 && is_slit ? 0.9986 : 0.9659; }

struct Placed {
  Facet facet;
  Triangle corners;
  Vec3 normal;

  Placed(const Facet& indices, const Triangle& positions, int dimension)
      : facet(indices), corners(positions), normal(facet_normal(positions, dimension).normalized()) {}

  [[nodiscard]] bool has(int vertex) const { return facet[0] == vertex || facet[1] == vertex || facet[2] == vertex; }
  [[nodiscard]] Vec3 middle() const { return (corners[0] + corners[1] + corners[2]) / 3; }
  /// The side opposite a corner.
  [[nodiscard]] Triangle without(int vertex) const {
    const auto at = std::ranges::find(facet, vertex) - facet.begin();
    return {corners[(at + 1) % 3], corners[(at + 2) % 3], corners[(at + 2) % 3]};
  }
};

/// The second triangle's nearest point, if that is within the gap.
std::optional<Nearest> too_near(const Placed& first, const Triangle& second, double gap) {
  if (!grown(box_of(first.corners), gap).intersects(box_of(second)) ||
      is_apart_along(first.normal, first.corners, second, gap))
    return std::nullopt;
  for (int k = 0; k < 3; ++k) {
    const Vec3 outward = (first.corners[(k + 1) % 3] - first.corners[k]).cross(first.normal).normalized();
    if (is_apart_along(outward, first.corners, second, gap)) return std::nullopt;
  }
  const Nearest nearest = nearest_between(first.corners, second);
  return nearest.squared_distance < gap * gap ? std::optional(nearest) : std::nullopt;
}

enum class Meeting { apart, tangled, near };

Meeting meeting_of(const Placed& first, const Placed& second, int dimension, double gap) {
  int shared_count = 0, shared = -1;
  for (int k = 0; k < dimension; ++k) {
    if (!second.has(first.facet[k])) continue;
    shared = first.facet[k];
    ++shared_count;
  }
  if (shared_count == 0) return too_near(first, second.corners, gap) ? Meeting::near : Meeting::apart;
  if (shared_count >= dimension - 1) {
    const bool is_slit = first.normal.dot(second.middle() - first.middle()) > 0;
    return -first.normal.dot(second.normal) > fold_cosine(dimension, is_slit) ? Meeting::tangled : Meeting::apart;
  }
  if (too_near(first, second.without(shared), gap / 4)) return Meeting::near;
  return too_near(second, first.without(shared), gap / 4) ? Meeting::near : Meeting::apart;
}

bool folds_onto_its_image(const Placed& face, const Surface& surface, const Edit& edit) {
  for (int axis = 0; axis < surface.dimension(); ++axis) {
    const auto is_on_plane = [&](int vertex) {
      return has_axis(vertex == edit.apex ? edit.planes : surface.planes(vertex), axis);
    };
    const double across = face.normal[axis];
    if (2 * across * across - 1 > fold_cosine(surface.dimension(), across < 0) &&
        std::ranges::count_if(std::span(face.facet).first(surface.dimension()), is_on_plane) >= surface.dimension() - 1)
      return true;
  }
  return false;
}

/// Where the apex could go for a flap to clear a face.
std::optional<HalfSpace> way_out(const Flap& flap, const Triangle& face, double gap) {
  const Nearest nearest = nearest_between(flap.corners(), face);
  if (nearest.squared_distance > 1e-18) return flap.avoiding(nearest.point, gap);
  const auto part = flap.extremes(face);
  return part ? flap.passing(part->lowest, -gap) : std::nullopt;
}

}  // namespace

bool is_free_of_collisions(const Surface& surface, const Edit& edit, const Vec3& apex, double gap,
                           std::vector<HalfSpace>& limits) {
  const int dimension = surface.dimension();
  std::vector<Placed> fan;
  fan.reserve(edit.fan.size());
  for (const Facet& facet : edit.fan) {
    const Placed face(facet, surface.corners(facet, edit.apex, apex), dimension);
    const auto is_apart = [&](const Placed& other) {
      return meeting_of(face, other, dimension, gap) == Meeting::apart;
    };
    if (folds_onto_its_image(face, surface, edit) || !std::ranges::all_of(fan, is_apart)) return false;
    fan.push_back(face);
  }

  const Sweep sweep(surface, edit, apex);
  bool is_free = true, swallows = false;
  for (const int index : surface.faces_meeting(grown(sweep.box(), gap))) {
    if (std::ranges::count(edit.patch, index) > 0) continue;
    const Placed other(surface.face(index).corners, surface.corners(index), dimension);
    const Box reach = grown(surface.face(index).box, gap);
    bool touches = false;
    for (const Placed& face : fan) {
      touches = touches || face.has(other.facet[0]);
      if (!reach.intersects(box_of(face.corners))) continue;
      const Meeting meeting = meeting_of(face, other, dimension, gap);
      if (meeting == Meeting::apart) continue;
      is_free = false;
      if (meeting == Meeting::tangled) continue;
      if (const auto limit = way_out(Flap(surface, edit, face.facet, apex), other.corners, 1.5 * gap))
        limits.push_back(*limit);
    }
    swallows = swallows || (!touches && sweep.box().contains(other.corners[0]) && sweep.loss(other.corners[0]) != 0);
  }
  return is_free && !swallows;
}

}  // namespace vbc::caging
