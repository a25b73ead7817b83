#include "weights/field/nodes/interpolator.hpp"

#include <Eigen/Cholesky>
#include <algorithm>
#include <atomic>
#include <map>
#include <numeric>

#include "common/lattice.hpp"
#include "device/devices.hpp"
#include "host/denormals.hpp"
#include "host/parallel.hpp"
#include "weights/boundary/chords.hpp"
#include "weights/field/differences.hpp"

namespace vbc {
namespace {

using kernels::Float3;
using kernels::GroupChunk;
using kernels::kGroupSize;
using kernels::kNodesPerLeaf;
using kernels::PerPoint;

/// One point's mix, worked out in double precision. Sources may repeat.
using Mix = std::vector<std::pair<int32_t, double>>;

/// The integral of a node's bump (1 − r²)³ over the unit ball: π/4 and 64π/315. Stored models rely on these digits.
constexpr double kBumpIntegralIn2d = 0.785, kBumpIntegralIn3d = 0.638;
/// How hard the nodes pull, beside the boundary. Next to a flat face, the nodes draw a mix's mean inwards and the face
/// draws it outwards. These values were found by trial to about balance the two, which leaves little to tilt.
constexpr double kNodePullIn2d = 14, kNodePullIn3d = 45;

void add_corners(const Facet& corners, const Vec3& weights, Mix& mix) {
  for (int k = 0; k < 3; ++k) mix.emplace_back(~corners[k], weights[k]);
}

bool is_zero(const PerPoint& lanes) {
  std::array<uint64_t, kGroupSize / 2> words;
  std::memcpy(words.data(), lanes.at, sizeof lanes);
  return std::ranges::all_of(words, [](uint64_t word) { return word == 0; });
}

}  // namespace

/// One thread's work on chunks of neighbouring points. The kernel takes the points inside the cage, and this class the
/// others.
class Interpolator::Pass {
 public:
  Pass(const Interpolator& field, const InterpolationRequest& request)
      : mixer_(request.mixer != nullptr ? *request.mixer : host_mixer()),
        field_(field),
        domain_(field.domain_),
        request_(request),
        geometry_(field.geometry(request.node_weights)),
        group_(field.vertices_.size(), field.patches_.size(), request.slopes) {}

  void run(std::span<const Vec3> points, GroupChunk* mixes, GroupChunk* weights) {
    constexpr size_t kRun = 8 * kGroupSize;
    for (size_t first = 0; first < points.size(); first += kRun) {
      check_cancelled();
      run_neighbours(points.subspan(first, std::min(kRun, points.size() - first)), mixes, weights);
    }
  }

  /// Those since the last call, counted from its first point.
  std::vector<OutsidePoint> take_outside() {
    done_ = 0;
    return std::exchange(outside_, {});
  }

 private:
  /// Searches the trees once for several groups, unless that finds far more than each group needs.
  void run_neighbours(std::span<const Vec3> points, GroupChunk* mixes, GroupChunk* weights) {
    constexpr size_t kMostNodes = 600;
    Box box;
    for (const Vec3& point : points) box.extend(point);
    if (!box.isEmpty() && !searched_.contains(box)) search(box);
    if (near_nodes_.size() > kMostNodes && points.size() > kGroupSize) {
      const size_t half = (points.size() + 2 * kGroupSize - 1) / (2 * kGroupSize) * kGroupSize;
      for (const std::span<const Vec3> part : {points.first(half), points.subspan(half)}) {
        searched_.setEmpty();
        run_neighbours(part, mixes, weights);
      }
      return;
    }
    for (size_t first = 0; first < points.size(); first += kGroupSize) {
      mix_group(points.subspan(first, std::min<size_t>(kGroupSize, points.size() - first)));
      if (mixes != nullptr) append_mixes(*mixes);
      if (weights != nullptr) append_weights(*weights);
    }
  }

  void search(const Box& box) {
    searched_ = box;
    const auto reaches = [&](const Float3& centre, float radius) {
      return box.squaredExteriorDistance(to_double(centre)) < (radius + 1e-6) * (radius + 1e-6);
    };
    near_patches_ = field_.patch_tree_.meeting(box);
    std::erase_if(near_patches_, [&](int patch) {
      return !reaches(field_.patches_[patch].centre, field_.patches_[patch].extent + field_.patches_[patch].radius);
    });
    near_nodes_.clear();
    const std::vector<Node>& nodes = field_.set_.nodes;
    for (const size_t leaf : field_.node_tree_.meeting(box)) {
      for (size_t node = leaf * kNodesPerLeaf; node < std::min((leaf + 1) * kNodesPerLeaf, nodes.size()); ++node) {
        if (reaches(nodes[node].position, nodes[node].radius)) near_nodes_.push_back(static_cast<int32_t>(node));
      }
    }
    near_inner_.clear();
    for (const int index : field_.inner_tree_.meeting(box)) near_inner_.push_back(field_.inner_vertices_[index]);
    group_.offer(near_nodes_, near_patches_, near_inner_);
  }

  /// The last group's distances from the boundary save most of the ray casts.
  [[nodiscard]] bool is_inside(const Vec3& point) const {
    if (request_.orderly) return true;
    for (const auto& [centre, radius] : known_inside_) {
      if ((point - centre).squaredNorm() < radius * radius) return true;
    }
    return domain_.contains(point);
  }

  void mix_group(std::span<const Vec3> points) {
    std::array<bool, kGroupSize> inside{};
    for (size_t lane = 0; lane < points.size(); ++lane) inside[lane] = is_inside(points[lane]);
    const size_t any_inside = std::ranges::find(inside, true) - inside.begin();
    group_.count = 0;
    if (any_inside < kGroupSize) {
      for (int lane = 0; lane < kGroupSize; ++lane)
        group_.points.set(lane, to_float(points[inside[lane] ? lane : any_inside]));
      mixer_.mix(geometry_, group_);
    }
    for (size_t lane = 0; lane < points.size(); ++lane) {
      if (inside[lane]) {
        const double clear = std::min(group_.distances.at[lane], field_.least_patch_radius_) - 2 * kernels::kOnBoundary;
        known_inside_[lane] = {points[lane], std::max(clear, 0.0)};
        if (const std::optional<Mix> mix = mend(points[lane], lane, clear)) replace(lane, *mix, points[lane]);
      } else {
        replace(lane, mix_outside(points[lane], done_ + lane), points[lane]);
      }
    }
    for (size_t lane = points.size(); lane < kGroupSize; ++lane) replace(lane, {}, Vec3::Zero());
    done_ += points.size();
  }

  /// Another mix for a point inside, if the kernel's will not do.
  std::optional<Mix> mend(const Vec3& point, size_t lane, double clear) const {
    if (clear <= 0 && domain_.closest(point).distance <= kernels::kOnBoundary) return mix_on_boundary(point);
    for (const kernels::InnerVertex& inner : near_inner_) {
      if ((domain_.vertices()[inner.vertex] - point).norm() <= kernels::kOnBoundary) return Mix{{~inner.vertex, 1}};
    }
    if (group_.squared_misses.at[lane] <= kernels::kLargestMixMiss * kernels::kLargestMixMiss) return std::nullopt;
    Mix mix;
    for (int item = 0; item < group_.count; ++item) {
      if (const float share = group_.shares[item].values.at[lane]; share > 0)
        mix.emplace_back(group_.sources[item], share);
    }
    if (tilt(point, mix)) return mix;
    mix.clear();
    for (const auto& [end, share] : chord_ends(domain_, point))
      add_corners(domain_.facets()[end.facet], share * to_vector(end.weights), mix);
    return mix;
  }

  /// The kernel's tilt in double precision, for the parts of a cage that are very thin. Returns whether it settled.
  bool tilt(const Vec3& point, Mix& mix) const {
    const auto offset = [&](int32_t source) -> Vec3 {
      return (source < 0 ? domain_.vertices()[~source] : to_double(geometry_.node_means[source])) - point;
    };
    for (int round = 0; round < 40 && !mix.empty(); ++round) {
      double total = 0;
      for (const auto& [source, share] : mix) total += share;
      Vec3 mean = Vec3::Zero();
      Eigen::Matrix3d moments = 1e-16 * Eigen::Matrix3d::Identity();
      for (auto& [source, share] : mix) {
        share /= total;
        mean += share * offset(source);
        moments += share * offset(source) * offset(source).transpose();
      }
      if (mean.norm() < kernels::kLargestMixMiss / 100) return true;
      const Vec3 slope = -moments.ldlt().solve(mean);
      for (auto& [source, share] : mix) {
        const double t = slope.dot(offset(source));
        share *= t > -0.5 ? 1 + t : -0.25 / t;
      }
    }
    return false;
  }

  /// The mean of the hat functions of the patches that have the point.
  [[nodiscard]] Mix mix_on_boundary(const Vec3& point) const {
    // A vertex can lie on a face that does not have it, and must keep all the weight there too.
    const std::vector<int> vertices = field_.vertex_tree_.meeting(box_around(point, kernels::kOnBoundary / 10));
    if (!vertices.empty()) return {{~vertices[0], 1}};
    Mix mix;
    double total = 0;
    for (const int index : near_patches_) {
      const Patch& patch = field_.set_.patches[index];
      const Triangle corners = corners_of(domain_.vertices(), patch.corners);
      const Vec3 weights = closest_on_facet(corners, domain_.dimension(), point);
      const double share =
          patch.share * (4 * kernels::kOnBoundary - (vbc::interpolate(corners, weights) - point).norm());
      if (!(share > 0)) continue;
      add_corners(patch.corners, share * weights, mix);
      total += share;
    }
    for (auto& [source, share] : mix) share /= total;
    if (mix.empty()) {
      const FacetPoint closest = domain_.closest(point);
      add_corners(domain_.facets()[closest.facet], to_vector(closest.weights), mix);
    }
    return mix;
  }

  Mix mix_outside(const Vec3& point, size_t index) {
    const double distance = domain_.closest(point).distance;
    if (distance <= kernels::kOnBoundary) return mix_on_boundary(point);
    outside_.push_back({index, distance});
    Mix mix;
    for (const Exterior::Term& term : field_.exterior_.extend(point, distance)) {
      add_corners(field_.set_.patches[term.patch].corners, term.share * term.spot + term.for_corners, mix);
      for (const auto& [source, share] : mix_at_anchor(term.patch)) mix.emplace_back(source, term.for_anchor * share);
    }
    return mix;
  }

  const Mix& mix_at_anchor(int patch) {
    const auto [entry, is_new] = anchor_mixes_.try_emplace(patch);
    if (!is_new) return entry->second;
    const Exterior::Anchor& anchor = field_.exterior_.anchors()[patch];
    if (anchor.vertex >= 0) return entry->second = {{~anchor.vertex, 1}};
    if (!anchor_pass_)
      anchor_pass_ = std::make_unique<Pass>(field_, InterpolationRequest{request_.node_weights, true, true});
    GroupChunk chunk;
    anchor_pass_->run({&anchor.position, 1}, &chunk, nullptr);
    for (size_t at = 0; at < chunk.vertices.size(); ++at)
      entry->second.emplace_back(chunk.vertices[at], chunk.values[at].at[0]);
    // Far away an anchor's coefficient is large, and would magnify the kernel's rounding.
    if (Mix exact = entry->second; tilt(anchor.position, exact)) entry->second = std::move(exact);
    return entry->second;
  }

  /// Gives a lane this mix in place of the kernel's. Such a mix has no formula for its gradient, but few points have
  /// one.
  void replace(size_t lane, const Mix& mix, const Vec3& point) {
    for (int item = 0; item < group_.count; ++item) group_.shares[item].set<true>(static_cast<int>(lane), {0});
    if (mix.empty()) return;
    const auto node_count = static_cast<int32_t>(field_.nodes_.size());
    sums_.resize(field_.nodes_.size() + field_.vertices_.size(), Eigen::Vector4d::Zero());
    listed_.clear();
    const auto sum_of = [&](int32_t source) -> Eigen::Vector4d& {
      const int32_t slot = source < 0 ? node_count + ~source : source;
      if (sums_[slot].isZero(0)) listed_.push_back(slot);
      return sums_[slot];
    };
    for (const auto& [source, share] : mix) sum_of(source).w() += share;
    if (request_.slopes) {
      const double step = difference_step(domain_, point);
      for (const auto& [source, share] : mix) sum_of(source).head(domain_.dimension()).array() -= share / step;
      const GroupChunk& stepped = mixes_after_steps(point, step);
      for (size_t at = 0; at < stepped.vertices.size(); ++at)
        sum_of(stepped.vertices[at]).head<3>() += Eigen::Vector3f::Map(stepped.values[at].at).cast<double>() / step;
    }
    std::ranges::sort(listed_);
    for (const int32_t slot : listed_) {
      const Eigen::Vector4d sum = std::exchange(sums_[slot], Eigen::Vector4d::Zero());
      kernels::SlopedLanes lanes{};
      lanes.set<true>(static_cast<int>(lane), {static_cast<float>(sum.w()), to_float(sum.head<3>())});
      if (!sum.isZero(0)) group_.append(slot < node_count ? slot : ~(slot - node_count), lanes);
    }
  }

  /// One group, with a lane for each axis.
  const GroupChunk& mixes_after_steps(const Vec3& point, double step) {
    if (!step_pass_)
      step_pass_ =
          std::make_unique<Pass>(field_, InterpolationRequest{.node_weights = request_.node_weights, .mixer = &mixer_});
    const std::array<Vec3, 3> ends{point + step * Vec3::UnitX(), point + step * Vec3::UnitY(),
                                   point + step * Vec3::UnitZ()};
    stepped_.restart({});
    step_pass_->run(std::span(ends).first(domain_.dimension()), &stepped_, nullptr);
    step_pass_->take_outside();
    return stepped_;
  }

  void append(int32_t source, const kernels::SlopedLanes& lanes, GroupChunk& chunk) const {
    const bool has_slope =
        request_.slopes && !(is_zero(lanes.slopes.x) && is_zero(lanes.slopes.y) && is_zero(lanes.slopes.z));
    if (is_zero(lanes.values) && !has_slope) return;
    chunk.add(source, lanes.values);
    if (request_.slopes) chunk.slopes.push_back(lanes.slopes);
  }

  void append_mixes(GroupChunk& chunk) const {
    for (int item = 0; item < group_.count; ++item) append(group_.sources[item], group_.shares[item], chunk);
    chunk.end_group();
  }

  void append_weights(GroupChunk& chunk) {
    mixer_.combine(request_.node_weights->rows, group_);
    for (const int32_t vertex : std::span(group_.listed.data(), group_.vertex_count))
      append(vertex, group_.by_vertex[vertex], chunk);
    chunk.end_group();
  }

  const kernels::Mixer& mixer_;
  const Interpolator& field_;
  const Domain& domain_;
  InterpolationRequest request_;
  kernels::MixGeometry geometry_;
  kernels::MixGroup group_;

  Box searched_;  // the next three are all that reaches into it
  std::vector<int32_t> near_nodes_, near_patches_;
  std::vector<kernels::InnerVertex> near_inner_;
  std::array<std::pair<Vec3, double>, kGroupSize> known_inside_ = [] {
    std::array<std::pair<Vec3, double>, kGroupSize> none;
    none.fill({Vec3::Zero(), 0});
    return none;
  }();
  std::vector<OutsidePoint> outside_;
  size_t done_ = 0;

  std::unique_ptr<Pass> anchor_pass_, step_pass_;
  GroupChunk stepped_;
  std::map<int, Mix> anchor_mixes_;
  std::vector<Eigen::Vector4d> sums_;  // a slope and a share by node, then by vertex; zero between calls of replace
  std::vector<int32_t> listed_;
};

Interpolator::Interpolator(const Domain& domain, const NodeSet& set, double blur)
    : domain_(domain),
      set_(set),
      blur_(static_cast<float>(blur)),
      patch_tree_(patch_tree(domain, set.patches)),
      exterior_(domain, set.patches) {
  const int dimension = domain.dimension();
  for (const Vec3& vertex : domain.vertices()) vertices_.push_back(to_float(vertex));
  for (const Patch& patch : set.patches) {
    patches_.push_back(patch_shape(domain, patch));
    least_patch_radius_ = std::min(least_patch_radius_, patch.radius);
  }
  const double strength = (dimension == 2 ? kNodePullIn2d : kNodePullIn3d) / std::hypot(1, blur);
  const double bump_volume = dimension == 2 ? kBumpIntegralIn2d : kBumpIntegralIn3d;
  std::vector<Box> boxes((set.nodes.size() + kNodesPerLeaf - 1) / kNodesPerLeaf);
  for (const Node& node : set.nodes) {
    const double density = node.volume / std::pow(node.radius, dimension);
    boxes[nodes_.size() / kNodesPerLeaf].extend(box_around(to_double(node.position), node.radius + 1e-6));
    nodes_.push_back({node.position, 1 / (node.radius * node.radius),
                      static_cast<float>(strength * density / node.radius), static_cast<float>(density / bump_volume)});
    node_positions_.push_back(node.position);
  }
  node_tree_ = BoxTree(boxes);
  vertex_tree_ = BoxTree(std::vector<Box>(domain.vertices().begin(), domain.vertices().end()));

  boxes.clear();
  const std::vector<double> clearances =
      domain.inner_vertices().empty() ? std::vector<double>() : domain.vertex_clearances();
  for (const int vertex : domain.inner_vertices()) {
    const double radius = std::max(clearances[vertex], 2.0 * kernels::kOnBoundary);
    inner_vertices_.push_back({vertex, static_cast<float>(radius)});
    boxes.push_back(box_around(domain.vertices()[vertex], radius + 1e-6));
  }
  inner_tree_ = BoxTree(boxes);
}

kernels::MixGeometry Interpolator::geometry(const NodeWeights* node_weights) const {
  return {domain_.dimension(),
          blur_,
          vertices_,
          patches_,
          nodes_,
          node_weights != nullptr ? node_weights->means : node_positions_,
          &set_.foreign};
}

kernels::MixScene Interpolator::scene() const {
  return {geometry(nullptr),       inner_vertices_,         node_tree_.flattened(),
          patch_tree_.flattened(), inner_tree_.flattened(), &domain_.arrays()};
}

Interpolation Interpolator::interpolate(std::span<const Vec3> points, const InterpolationRequest& request) const {
  std::vector<uint32_t> order(points.size());
  std::iota(order.begin(), order.end(), 0);
  if (!request.orderly && !request.keep_order) order = morton_order(points);
  const size_t chunk_size = kGroupSize * std::clamp<size_t>(points.size() / 256, 8, 128);
  const size_t chunk_count = (points.size() + chunk_size - 1) / chunk_size;
  Interpolation result;
  if (request.keep_mixes) result.mixes.chunks.resize(chunk_count);
  if (request.has_weights()) result.weights.chunks.resize(chunk_count);

  std::vector<std::vector<OutsidePoint>> outside(chunk_count);
  std::atomic<size_t> next = 0;
  parallel_for(std::min<size_t>(thread_count(request.threads), chunk_count), request.threads, [&](size_t /*thread*/) {
    const kernels::FlushDenormals flush;
    Pass pass(*this, request);
    std::vector<Vec3> members;
    GroupChunk mixes, weights;  // they keep their capacity, and the results are copies that waste none
    for (size_t chunk = next++; chunk < chunk_count; chunk = next++) {
      const auto rows =
          std::span(order).subspan(chunk * chunk_size, std::min(chunk_size, points.size() - chunk * chunk_size));
      members.clear();
      for (const uint32_t row : rows) members.push_back(points[row]);
      mixes.restart(rows);
      weights.restart(rows);
      pass.run(members, request.keep_mixes ? &mixes : nullptr, request.has_weights() ? &weights : nullptr);
      if (request.keep_mixes) result.mixes.chunks[chunk] = mixes;
      if (request.has_weights()) result.weights.chunks[chunk] = weights;
      outside[chunk] = pass.take_outside();
      for (OutsidePoint& point : outside[chunk]) point.index = rows[point.index];
    }
  });
  for (const std::vector<OutsidePoint>& part : outside)
    result.outside.insert(result.outside.end(), part.begin(), part.end());
  return result;
}

}  // namespace vbc
