// The patches that reach into a node's ball but are foreign to it: the node cannot see them, and the surface joins them
// to what it can see only by a detour. That keeps limbs apart that are near each other in space.
#pragma once

#include "common/mixing/patch.hpp"
#include "common/rows_view.hpp"
#include "common/survey/cage.hpp"

namespace vbc::kernels {

struct PatchNeighbour {
  int32_t patch, edge;  // the edge is numbered as in the patch whose row this is; in 2D it is an end
};

struct PatchGraphView {
  int32_t patch_count;
  const PatchShape* shapes;
  RowsView<PatchNeighbour> neighbours;
  QuadTree tree;  // of the patches with their radii
};

/// One thread's search, for one node after another.
class ForeignSearch {
 public:
  enum class Role : uint8_t { joined, seen, doubtful };

  /// The search needs one of these for each patch. It holds that patch's marks, and a place in each of two lists.
  struct Scratch {
    uint32_t round, flood;  // that last met the patch
    float cut_off_until;    // no shorter detour joins the patch; negative once one has
    int32_t queued;
    Term near;  // a patch and its distance
    Role role;
  };

  VBC_SHARED ForeignSearch(const CageView& cage, const PatchGraphView& graph, Scratch* scratch)
      : cage_(cage), graph_(graph), scratch_(scratch) {
    for (int patch = 0; patch < graph.patch_count; ++patch) scratch[patch] = {};
  }

  /// Calls add(term) for each foreign patch. The value is 1 for those that cut the ball, and else 0.
  template <class Add>
  VBC_SHARED void run(const Ball& node, const Add& add) {
    const int count = list_near(node);
    // Nearest first, so the detours only grow, and what is joined stays so. A patch that is joined needs no ray.
    ++round_;
    for (int at = 0; at < count; ++at) {
      const int patch = scratch_[at].near.column;
      const float limit = limit_of(at);
      const bool was_cut_off = limit < marks_of(patch).cut_off_until;
      scratch_[at].role = is_joined(patch, limit)         ? Role::joined
                          : is_seen(graph_.shapes[patch]) ? Role::seen
                                                          : Role::doubtful;
      if (scratch_[at].role != Role::seen) continue;
      if (was_cut_off) flood(patch, limit);
      mark_flooded(-1);
    }
    // A doubtful patch may still be joined to a further one that is seen.
    ++round_;
    for (int at = 0; at < count; ++at) {
      if (scratch_[at].role == Role::seen) marks_of(scratch_[at].near.column).cut_off_until = -1;
    }
    for (int at = 0, seen = 0; at < count; ++at) {
      if (scratch_[at].role != Role::doubtful) continue;
      while (seen < count && (seen < at || scratch_[seen].role != Role::seen)) ++seen;
      const auto [patch, distance] = scratch_[at].near;
      if (seen == count || scratch_[seen].near.value > limit_of(at) || !is_joined(patch, limit_of(at)))
        add(Term{patch, distance < node.radius ? 1.0F : 0.0F});
    }
  }

 private:
  VBC_SHARED Scratch& marks_of(int patch) {
    Scratch& own = scratch_[patch];
    if (own.round != round_) {
      own.round = round_;
      own.cut_off_until = 0;
    }
    return own;
  }

  /// How far from the node a way to that one of the near patches may stray.
  [[nodiscard]] VBC_SHARED float limit_of(int at) const {
    constexpr float kLongestDetour = 1.3F;
    return greater(radius_, kLongestDetour * scratch_[at].near.value);
  }

  /// Lists the patches that reach the ball, nearest first. Returns their number, or 0 if none can be foreign.
  VBC_SHARED_CALL int list_near(const Ball& node) {
    centre_ = node.centre;
    radius_ = node.radius;
    const Quad3 centre = splat3(widened(centre_));
    int count = 0;
    bool any_faces_away = false;
    graph_.tree.any(
        [&](const QuadBoxes& boxes) {
          return at_most(boxes.squared_distances(centre), splat(node.radius * node.radius));
        },
        [&](int patch) {
          const PatchShape& shape = graph_.shapes[patch];
          const float reach = node.radius + shape.radius, height = height_under(shape, centre_);
          const Float3 offset = shape.centre - centre_;
          if (dot(offset, offset) > (reach + shape.extent) * (reach + shape.extent) || fabsf(height) > reach)
            return false;
          const float distance =
              sqrtf(cage_.dimension == 2 ? squared_distance<2>(shape, centre_) : squared_distance<3>(shape, centre_));
          if (distance >= reach) return false;
          scratch_[count++].near = {patch, distance};
          any_faces_away |= height < 0;
          return false;
        });
    // Whatever a node cannot see is behind a patch that faces away from it.
    if (!any_faces_away) return 0;
    sort_near(count);
    return count;
  }

  /// Shell's sort, since a GPU has no std::sort.
  VBC_SHARED void sort_near(int count) {
    for (int gap = count; gap > 1;) {
      gap = gap < 12 ? 1 : gap / 4 | 1;
      for (int next = gap; next < count; ++next) {
        const Term own = scratch_[next].near;
        int at = next;
        for (; at >= gap && scratch_[at - gap].near.value > own.value; at -= gap)
          scratch_[at].near = scratch_[at - gap].near;
        scratch_[at].near = own;
      }
    }
  }

  VBC_SHARED bool is_joined(int patch, float limit) {
    const float until = marks_of(patch).cut_off_until;
    return until < 0 || (limit >= until && flood(patch, limit));
  }

  /// Floods the surface from the patch, across the edges within `limit` of the node. Returns whether it met what is
  /// joined.
  VBC_SHARED_CALL bool flood(int start, float limit) {
    scratch_[0].queued = start;
    scratch_[start].flood = ++flood_;
    flooded_ = 1;
    float least_barred = INFINITY;
    bool joined = false;
    for (int at = 0; at < flooded_ && !joined; ++at) {
      const int patch = scratch_[at].queued;
      for (const auto [other, edge] : graph_.neighbours.row(patch)) {
        Scratch& marks = marks_of(other);
        if (marks.flood == flood_) continue;
        const float distance = distance_of(graph_.shapes[patch].edges[edge]);
        if (distance > limit) {
          least_barred = lesser(least_barred, distance);
          continue;
        }
        joined |= marks.cut_off_until < 0;
        marks.flood = flood_;
        scratch_[flooded_++].queued = other;
      }
    }
    mark_flooded(joined ? -1 : least_barred);
    return joined;
  }

  VBC_SHARED void mark_flooded(float cut_off_until) {
    for (int at = 0; at < flooded_; ++at) scratch_[scratch_[at].queued].cut_off_until = cut_off_until;
  }

  [[nodiscard]] VBC_SHARED float distance_of(const PatchShape::Edge& edge) const {
    const Float3 offset = centre_ - edge.start;
    const Float3 across =
        offset - clamped(dot(offset, edge.along), 0, cage_.dimension == 2 ? 0 : edge.length) * edge.along;
    return sqrtf(dot(across, across));
  }

  [[nodiscard]] VBC_SHARED_CALL bool is_seen(const PatchShape& shape) const {
    if (shape.two_sided) return true;
    if (height_under(shape, centre_) <= 0) return false;
    const FacetCorners corners = corners_at(cage_.vertices, {shape.vertices[0], shape.vertices[1], shape.vertices[2]});
    const Double3 start = widened(centre_), closest = corners.at(corners.closest(cage_.dimension, start));
    // A little towards the middle, so that the ray does not end on an edge that another patch has too.
    const Double3 way = closest + 1e-3 * (widened(shape.centre) - closest) - start;
    return cage_.cast(start, unit_of(way), length_of(way) - 1e-5).facet < 0;
  }

  const CageView& cage_;
  const PatchGraphView& graph_;
  Scratch* scratch_;
  Float3 centre_{};
  float radius_ = 0;
  uint32_t round_ = 0, flood_ = 0;
  int flooded_ = 0;
};

}  // namespace vbc::kernels
