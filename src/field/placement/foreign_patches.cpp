#include "field/placement/foreign_patches.hpp"

#include <algorithm>
#include <map>

#include "host/parallel.hpp"

namespace vbc {
namespace {

using kernels::PatchShape;

/// The way from what a node sees to a patch may stray this much further from the node than the patch is.
constexpr float kLongestDetour = 1.3F;

/// For each patch, the patches that share one of its edges (in 2D, of its ends), along with that edge.
std::vector<std::vector<std::pair<int, int>>> neighbours_of(const std::vector<Patch>& patches, int dimension) {
  std::map<std::pair<int, int>, std::vector<std::pair<int, int>>> by_ridge;
  for (int patch = 0; patch < std::ssize(patches); ++patch) {
    const Facet& corners = patches[patch].corners;
    for (int k = 0; k < dimension; ++k)
      by_ridge[std::minmax(corners[k], corners[dimension == 2 ? k : (k + 1) % 3])].emplace_back(patch, k);
  }
  std::vector<std::vector<std::pair<int, int>>> neighbours(patches.size());
  for (const auto& [ridge, members] : by_ridge) {
    for (const auto& [patch, edge] : members) {
      for (const auto& other : members) {
        if (other.first != patch) neighbours[patch].emplace_back(other.first, edge);
      }
    }
  }
  return neighbours;
}

struct Boundary {
  const Domain& domain;
  std::vector<PatchShape> shapes;
  std::vector<std::vector<std::pair<int, int>>> neighbours;
};

/// Floods the surface around one node after another.
class Flood {
 public:
  explicit Flood(const Boundary& boundary) : boundary_(boundary), levels_(boundary.shapes.size(), kUnreached) {}

  void add_row(const Node& node, const std::vector<int>& candidates, kernels::SparseRows& foreign) {
    near_.clear();
    bool any_faces_away = false;
    for (const int patch : candidates) {
      const PatchShape& shape = boundary_.shapes[patch];
      const float reach = node.radius + shape.radius;
      const kernels::Float3 offset = shape.centre - node.position;
      if (dot(offset, offset) > (reach + shape.extent) * (reach + shape.extent)) continue;
      const float distance = std::sqrt(boundary_.domain.dimension() == 2 ? squared_distance<2>(shape, node.position)
                                                                         : squared_distance<3>(shape, node.position));
      if (distance >= reach) continue;
      near_.emplace_back(distance, patch);
      any_faces_away |= height_under(shape, node.position) < 0;
    }
    // Whatever a node cannot see is behind a patch that faces away from it.
    if (any_faces_away) add_foreign(node, foreign);
    foreign.end_row();
  }

 private:
  static constexpr float kUnreached = std::numeric_limits<float>::infinity();

  void add_foreign(const Node& node, kernels::SparseRows& foreign) {
    std::ranges::sort(near_);
    const auto allowed = [&](float distance) { return std::max(node.radius, kLongestDetour * distance); };
    for (const auto& [distance, patch] : near_) {
      spread(node, allowed(distance));
      if (levels_[patch] > allowed(distance) && is_visible(node, patch)) lower(patch, distance);
    }
    spread(node, allowed(near_.back().first));
    for (const auto& [distance, patch] : near_) {
      if (levels_[patch] > allowed(distance)) foreign.add({patch, distance < node.radius ? 1.0F : 0.0F});
    }
    for (const int patch : touched_) levels_[patch] = kUnreached;
    touched_.clear();
    queue_.clear();
  }

  [[nodiscard]] bool is_visible(const Node& node, int patch) const {
    const PatchShape& shape = boundary_.shapes[patch];
    if (shape.two_sided) return true;
    if (height_under(shape, node.position) <= 0) return false;
    const Domain& domain = boundary_.domain;
    const Triangle corners = corners_of(domain.vertices(), {shape.vertices[0], shape.vertices[1], shape.vertices[2]});
    const Vec3 start = to_double(node.position);
    const Vec3 closest = interpolate(corners, closest_on_facet(corners, domain.dimension(), start));
    // A little towards the middle, so that the ray does not end on an edge that another patch has too.
    const Vec3 way = closest + 1e-3 * (to_double(shape.centre) - closest) - start;
    const auto hit = domain.cast(start, way.normalized());
    return !hit || hit->distance > way.norm() - 1e-5;
  }

  void lower(int patch, float level) {
    if (level >= levels_[patch]) return;
    touched_.push_back(patch);
    levels_[patch] = level;
    queue_.emplace_back(-level, patch);
    std::ranges::push_heap(queue_);
  }

  /// Dijkstra's algorithm, up to `limit`. A path's level is the distance of the furthest edge that it crosses.
  void spread(const Node& node, float limit) {
    while (!queue_.empty() && -queue_.front().first <= limit) {
      std::ranges::pop_heap(queue_);
      const auto [negated, patch] = queue_.back();
      queue_.pop_back();
      if (-negated > levels_[patch]) continue;
      for (const auto& [other, index] : boundary_.neighbours[patch]) {
        if (levels_[other] <= -negated) continue;
        const PatchShape::Edge& edge = boundary_.shapes[patch].edges[index];
        const kernels::Float3 offset = node.position - edge.start;
        const float length = boundary_.domain.dimension() == 2 ? 0 : edge.length;
        const kernels::Float3 across = offset - std::clamp(dot(offset, edge.along), 0.0F, length) * edge.along;
        lower(other, std::max(-negated, std::sqrt(dot(across, across))));
      }
    }
  }

  const Boundary& boundary_;
  std::vector<float> levels_;
  std::vector<int> touched_;
  std::vector<std::pair<float, int>> near_, queue_;
};

}  // namespace

kernels::SparseRows foreign_patches(const Domain& domain, const std::vector<Patch>& patches,
                                    const std::vector<Node>& nodes, int threads) {
  Boundary boundary{domain, {}, neighbours_of(patches, domain.dimension())};
  for (const Patch& patch : patches) boundary.shapes.push_back(patch_shape(domain, patch));
  const BoxTree tree = patch_tree(domain, patches);
  return rows_in_parallel<kernels::SparseRows>(nodes.size(), 32, threads, [&](size_t first, size_t last, auto& rows) {
    Box reach;
    for (size_t node = first; node < last; ++node)
      reach.extend(box_around(to_double(nodes[node].position), nodes[node].radius));
    const std::vector<int> candidates = tree.meeting(reach);
    Flood flood(boundary);
    for (size_t node = first; node < last; ++node) flood.add_row(nodes[node], candidates, rows);
  });
}

}  // namespace vbc
