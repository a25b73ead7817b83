#include "simplify/rings.hpp"

#include <algorithm>
#include <set>

namespace vbc::caging {
namespace {

/// The vertices just beyond the plane, of the loop in which it cuts the surface nearest to the centre. In 2D the loop
/// is a vertex on each side.
std::vector<int> loop_around(const Surface& surface, const Vec3& centre, const Vec3& normal) {
  const auto height = [&](int vertex) { return normal.dot(surface.position(vertex) - centre) + 1e-9; };
  const auto is_cut = [&](int face) {
    const auto [low, high] = std::ranges::minmax(surface.face(face).corners, {}, height);
    return height(low) < 0 && height(high) >= 0;
  };
  std::vector<int> cut;
  for (const double reach : {0.04, 0.08, 0.16, 0.32}) {
    cut = surface.faces_meeting(box_around(centre, surface.dimension() == 2 ? 0.5 : reach));
    std::erase_if(cut, [&](int face) { return !is_cut(face); });
    if (!cut.empty()) break;
  }
  if (cut.empty()) return {};
  const auto offset = [&](int face) -> Vec3 { return surface.face(face).box.center() - centre; };
  std::ranges::stable_sort(cut, {}, [&](int face) { return offset(face).squaredNorm(); });
  std::vector<int> faces{cut[0]};
  if (surface.dimension() == 2) {
    const auto opposite = std::ranges::find_if(cut, [&](int face) { return offset(face).dot(offset(cut[0])) < 0; });
    if (opposite != cut.end()) faces.push_back(*opposite);
  }
  std::set<int> seen{cut[0]}, vertices;
  for (size_t at = 0; at < faces.size(); ++at) {
    const Facet& corners = surface.face(faces[at]).corners;
    for (int k = 0; k < 3; ++k) {
      if (height(corners[k]) >= 0) vertices.insert(corners[k]);
      const int beyond = surface.dimension() == 3 ? surface.face_with(corners[(k + 1) % 3], corners[k]) : -1;
      if (beyond >= 0 && (height(corners[k]) < 0) != (height(corners[(k + 1) % 3]) < 0) && seen.insert(beyond).second)
        faces.push_back(beyond);
    }
  }
  return {vertices.begin(), vertices.end()};
}

}  // namespace

Rings::Rings(const Surface& surface, std::span<const RingSite> sites, int budget, double spacing)
    : ring_of_(surface.vertices().size(), -1), budget_(budget) {
  std::vector<std::pair<Ring, const RingSite*>> found;
  for (const RingSite& site : sites) {
    const auto is_crowded = [&](const Ring& ring) {
      return (ring.centre - surface.folded(site.centre)).norm() < spacing * ring.radius;
    };
    if (std::ranges::any_of(rings_, is_crowded)) continue;
    constexpr int kSlides = 12;
    for (int step = 0; step <= (site.slide.isZero() ? 0 : kSlides); ++step) {
      const std::optional<Ring> ring = ring_at(surface, site.centre + site.slide * step / kSlides, site.normal);
      if (!ring || ring->radius > site.widest) continue;
      if (site.is_joint) {
        found.emplace_back(*ring, &site);
      } else {
        add(*ring, spacing);
      }
      break;
    }
  }
  // Thick joints go before the fingers, and all of them before the rings at their sides.
  std::ranges::stable_sort(found, std::greater(), [](const auto& entry) { return entry.first.radius; });
  std::erase_if(found, [&](const auto& entry) { return !add(entry.first, spacing); });
  for (const auto& [ring, site] : found) {
    if (!site->sides) continue;
    for (const Vec3& bone : *site->sides) {
      const double distance = 1.1 * ring.radius;
      if (bone.norm() < 2 * distance) continue;
      const Vec3 along = surface.folded(site->centre + 1e-3 * bone) - surface.folded(site->centre);
      if (const auto side = ring_at(surface, ring.centre + distance * along.normalized(), along.normalized()))
        add(*side, spacing);
    }
  }
}

std::optional<Rings::Ring> Rings::ring_at(const Surface& surface, Vec3 centre, Vec3 normal) const {
  normal = (surface.folded(centre + 1e-6 * normal) - surface.folded(centre)).normalized();
  centre = surface.folded(centre);
  Ring ring{centre, normal, 0, loop_around(surface, centre, normal), 0, 0};
  Planes crossed = 0;
  for (const int vertex : ring.first_vertices) crossed |= surface.planes(vertex);
  if (crossed != 0) {
    // A ring through a mirror plane must be its own image.
    const Vec3 upright = onto_planes(normal, crossed);
    if (upright.norm() < 0.9) return std::nullopt;
    ring.normal = upright.normalized();
    ring.first_vertices = loop_around(surface, centre, ring.normal);
  }
  Box box;
  for (const int vertex : ring.first_vertices) {
    box.extend(surface.position(vertex)).extend(reflected(surface.position(vertex), crossed));
    ring.size += surface.images(surface.planes(vertex));
  }
  const int corners = surface.dimension() == 2 ? 2 : 5;
  ring.least_size = corners * surface.images(crossed);
  if (ring.size < ring.least_size) return std::nullopt;
  double widest = 0;
  for (const int vertex : ring.first_vertices) {
    const double distance = (surface.position(vertex) - box.center()).norm();
    ring.radius += distance / static_cast<double>(ring.first_vertices.size());
    widest = std::max(widest, distance);
  }
  const bool is_around_one_limb =
      (box.center() - centre).norm() < (crossed != 0 ? 0.35 : 0.45) * ring.radius && widest < 1.7 * ring.radius;
  return is_around_one_limb ? std::optional(ring) : std::nullopt;
}

bool Rings::add(const Ring& ring, double spacing) {
  const auto is_too_near = [&](const Ring& other) {
    return (ring.centre - other.centre).norm() < spacing * std::min(ring.radius, other.radius);
  };
  if (ring.least_size > budget_ || std::ranges::any_of(rings_, is_too_near) ||
      std::ranges::any_of(ring.first_vertices, [&](int vertex) { return ring_of_[vertex] >= 0; }))
    return false;
  budget_ -= ring.least_size;
  for (const int vertex : ring.first_vertices) ring_of_[vertex] = static_cast<int>(rings_.size());
  rings_.push_back(ring);
  return true;
}

bool Rings::allow(const Surface& surface, const Edit& edit) const {
  const int own = ring_of_[edit.apex], other = ring_of_[edit.merged];
  if (edit.apex != edit.merged) {
    if (own < 0 || other < 0) return true;
    return own == other && rings_[own].size - surface.saving(edit.apex, edit.merged) >= rings_[own].least_size;
  }
  if (edit.patch.size() == surface.faces_at(edit.apex).size()) return true;
  // A flip removes the edge of its last face whose ends are both the apex's neighbours.
  std::vector<int> ends;
  for (const int corner : surface.face(edit.patch.back()).corners) {
    if (surface.has_edge(edit.apex, corner)) ends.push_back(ring_of_[corner]);
  }
  return ends.size() == 2 && (ends[0] < 0 || ends[0] != ends[1]);
}

void Rings::add_limits(const Edit& edit, std::vector<HalfSpace>& limits) const {
  if (ring_of(edit) < 0) return;
  const Ring& ring = rings_[ring_of(edit)];
  for (const double side : {-1.0, 1.0})
    limits.push_back(HalfSpace::through(ring.centre - side * 0.1 * ring.radius * ring.normal, side * ring.normal));
}

void Rings::follow(const Surface& surface, const Edit& edit) {
  const int ring = ring_of(edit);
  if (ring < 0 || edit.apex == edit.merged) return;
  for (const int vertex : {edit.apex, edit.merged})
    rings_[ring].size -= ring_of_[vertex] == ring ? surface.images(surface.planes(vertex)) : 0;
  rings_[ring].size += surface.images(edit.planes);
  ring_of_[edit.apex] = ring;
}

}  // namespace vbc::caging
