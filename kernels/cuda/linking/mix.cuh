// Gives each point its mix of nodes and cage vertices. A thread takes a point, and neighbours walk the trees together.
#pragma once

#include "common/lattice.hpp"
#include "common/survey/cage.hpp"
#include "cuda/runtime/rows.cuh"

namespace vbc::kernels::VBC_CUDA_NAMESPACE {

/// A MixScene on the device.
struct SceneView {
  int32_t dimension;
  uint32_t node_count;
  float blur;
  const Float3 *vertices, *node_means;
  const PatchShape* patches;
  const NodeShape* nodes;
  const InnerVertex* inner_vertices;
  CageView cage;
  RowsView<Term> foreign;
  FlatTree node_tree, patch_tree, inner_tree;

  /// Calls visit(index) for the nodes, and then for the patches, that reach the point.
  template <class Visit>
  __device__ void for_each_node(Float3 point, const Visit& visit) const {
    node_tree.around(point, [&](int32_t leaf) {
      for (size_t node = leaf * kNodesPerLeaf; node < lesser<size_t>((leaf + 1) * kNodesPerLeaf, node_count); ++node) {
        if (node_bump(nodes[node], point).value > 0) visit(static_cast<int32_t>(node));
      }
    });
  }
  template <class Visit>
  __device__ void for_each_patch(Float3 point, const Visit& visit) const {
    patch_tree.around(point, [&](int32_t index) {
      const PatchShape& patch = patches[index];
      const Sloped squared =
          dimension == 2 ? sloped_squared_distance<2>(patch, point) : sloped_squared_distance<3>(patch, point);
      if (within_radius(patch, squared).value > 0) visit(index, squared);
    });
  }
};

enum class MixState : uint8_t { done, dropped, for_host };

/// What is known of the points. Samples that are outside the cage or too near it are dropped, and other such points go
/// to the host.
enum class MixPoints : uint8_t { inside, samples, anywhere };

/// Decides who takes each point, and how many terms its mix can have.
static __global__ void plan_mixes_kernel(size_t count, SceneView scene, const Float3* points, MixPoints kind,
                                         MixState* states, uint32_t* sizes) {
  if (thread_index() >= count) return;
  const Float3 point = points[thread_index()];
  uint32_t size = 0;
  float nearest = 1, nearest_handle = 1;
  scene.for_each_node(point, [&](int32_t /*node*/) { ++size; });
  scene.for_each_patch(point, [&](int32_t /*patch*/, Sloped squared) {
    size += scene.dimension;
    nearest = lesser(nearest, sqrtf(squared.value));
  });
  scene.inner_tree.around(point, [&](int32_t index) {
    const Float3 offset = scene.vertices[scene.inner_vertices[index].vertex] - point;
    nearest_handle = lesser(nearest_handle, sqrtf(dot(offset, offset)));
    ++size;
  });
  const bool is_inside = kind == MixPoints::inside || scene.cage.contains(widened(point));
  const bool is_dropped = kind == MixPoints::samples && (!is_inside || nearest <= kLeastSampleDepth);
  const bool is_odd = !is_inside || lesser(nearest, nearest_handle) <= 2 * kOnBoundary;
  states[thread_index()] = is_dropped ? MixState::dropped : is_odd ? MixState::for_host : MixState::done;
  sizes[thread_index()] = is_dropped || is_odd ? 0 : size;
}

/// One point's terms while they are gathered.
template <int kDimension>
class PointMix {
 public:
  __device__ PointMix(const SceneView& scene, Float3 point, MixTerm* terms, uint32_t room)
      : scene_(scene), point_(point), terms_(terms), room_(room) {}

  /// Returns the number of terms.
  __device__ uint32_t gather() {
    Sloped cover{0}, parts{0}, by_radius{0};
    scene_.for_each_node(point_, [&](int32_t node) {
      if (is_across_a_gap(node)) return;
      const Sloped bump = node_bump(scene_.nodes[node], point_);
      append(node, scene_.nodes[node].strength * bump);
      cover = cover + scene_.nodes[node].cover * bump;
    });
    node_count_ = count_;
    scene_.for_each_patch(point_, [&](int32_t index, Sloped squared) {
      const PatchShape& patch = scene_.patches[index];
      const Sloped part = depth_part<kDimension>(patch, point_, root_of(squared), within_radius(patch, squared));
      parts = parts + part;
      by_radius = by_radius + patch.radius * part;
    });
    const Sloped spread = scene_.blur * smooth_depth(parts, by_radius), squared_blur = spread * spread;
    scene_.for_each_patch(point_, [&](int32_t index, Sloped squared) {
      const PatchShape& patch = scene_.patches[index];
      const Sloped factor =
          patch_factor(patch, patch.two_sided ? -1.0F : 1.0F, point_, root_of(squared), hidden(index), cover);
      if (!(factor.value > 0)) return;
      const CornerWeights weights = integrate_patch<kDimension>(patch, point_, patch.radius, squared_blur);
      VBC_UNROLL
      for (int corner = 0; corner < kDimension; ++corner)
        add_to_vertex(patch.vertices[corner], factor * weights.at[corner]);
    });
    scene_.inner_tree.around(point_, [&](int32_t index) {
      const InnerVertex inner = scene_.inner_vertices[index];
      add_to_vertex(inner.vertex, inner_share(scene_.vertices[inner.vertex], inner.radius, kDimension, point_));
    });
    return count_;
  }

 private:
  [[nodiscard]] __device__ bool is_across_a_gap(int32_t node) const {
    float entered = 0;
    for (const auto [index, cuts_ball] : scene_.foreign.row(node)) {
      const PatchShape& patch = scene_.patches[index];
      if (cuts_ball != 0)
        entered += patch.share * CrossingTest<kDimension>(patch, scene_.nodes[node].position).at(point_);
    }
    return entered > 0.5F;
  }

  /// The cover of the nodes to which the patch is foreign.
  [[nodiscard]] __device__ Sloped hidden(int32_t patch) const {
    Sloped sum{0};
    for (uint32_t at = 0; at < node_count_; ++at) {
      const NodeShape& node = scene_.nodes[terms_[at].source];
      for (const Term term : scene_.foreign.row(terms_[at].source)) {
        if (term.column == patch) sum = sum + node.cover * node_bump(node, point_);
      }
    }
    return sum;
  }

  /// The kernel that counted may have rounded a source's reach otherwise. Such a source has no share to speak of.
  __device__ void append(int32_t source, Sloped share) {
    if (count_ < room_) terms_[count_++] = {source, share};
  }

  __device__ void add_to_vertex(int32_t vertex, Sloped share) {
    uint32_t at = node_count_;
    while (at < count_ && terms_[at].source != ~vertex) ++at;
    if (at == count_) return append(~vertex, share);
    terms_[at].share = terms_[at].share + share;
  }

  const SceneView& scene_;
  Float3 point_;
  MixTerm* terms_;
  uint32_t room_, count_ = 0, node_count_ = 0;
};

static __global__ void gather_mixes_kernel(size_t count, SceneView scene, const Float3* points,
                                           DeviceRows<MixTerm> rows, uint32_t* sizes) {
  const size_t index = thread_index();
  if (index >= count) return;
  MixTerm* terms = rows.entries + rows.starts[index];
  const uint32_t room = rows.starts[index + 1] - rows.starts[index];
  sizes[index] = room == 0              ? 0
                 : scene.dimension == 2 ? PointMix<2>(scene, points[index], terms, room).gather()
                                        : PointMix<3>(scene, points[index], terms, room).gather();
}

/// As Tilt on the CPU, with the slopes. A point where it does not settle goes to the host.
static __global__ void tilt_kernel(size_t count, SceneView scene, const Float3* points, DeviceRows<MixTerm> rows,
                                   const uint32_t* sizes, MixState* states) {
  const size_t index = thread_index();
  if (index >= count || states[index] != MixState::done) return;
  const Float3 point = points[index];
  const auto for_each_term = [&](const auto& visit) {
    for (MixTerm *term = rows.entries + rows.starts[index], *end = term + sizes[index]; term < end; ++term)
      visit(term->share, (term->source >= 0 ? scene.node_means[term->source] : scene.vertices[~term->source]) - point);
  };
  Sloped total{0};
  for (int round = 0;; ++round) {
    Float3 moment{}, squares{}, products{};
    total = {1e-30F};
    for_each_term([&](const Sloped& share, Float3 offset) {
      const Float3 own = share.value * offset;
      total = total + share;
      moment = moment + own;
      squares = squares + Float3{own.x * offset.x, own.y * offset.y, own.z * offset.z};
      products = products + Float3{own.y * offset.z, own.z * offset.x, own.x * offset.y};
    });
    const float miss = dot(1 / total.value * moment, 1 / total.value * moment);
    const bool is_open = miss > kTiltSettled * kTiltSettled;
    if (round == kMostTiltRounds || (!is_open && round > 0)) {
      if (!(total.value > 1e-20F && miss <= kLargestMixMiss * kLargestMixMiss)) states[index] = MixState::for_host;
      break;
    }
    const TiltSystem system(squares, products);
    const Float3 slope = is_open ? system.cancel(moment) : Float3{};
    Float3 x{}, y{}, z{};
    for_each_term([&](const Sloped& share, Float3 offset) {
      const Float3 carried = (1 + dot(slope, offset)) * share.slope;
      x = x + carried.x * offset;
      y = y + carried.y * offset;
      z = z + carried.z * offset;
    });
    x = system.turning({1, 0, 0}, x, total.value, moment, slope);
    y = system.turning({0, 1, 0}, y, total.value, moment, slope);
    z = system.turning({0, 0, scene.dimension == 3 ? 1.0F : 0.0F}, z, total.value, moment, slope);
    for_each_term([&](Sloped& share, Float3 offset) {
      const Sloped t{dot(slope, offset), Float3{dot(x, offset), dot(y, offset), dot(z, offset)} - slope};
      share = share * (t.value > -0.5F ? t + 1 : Sloped{-0.25F} / t);
    });
  }
  for_each_term([&](Sloped& share, Float3 /*offset*/) { share = share / total; });
}

/// Takes each row from the device or from the host, and turns its vertices into columns.
static __global__ void join_mixes_kernel(size_t count, RowsView<MixTerm> own, const uint32_t* sizes,
                                         const MixState* states, RowsView<MixTerm> from_host, const int32_t* column_of,
                                         RowTarget<MixTerm> target) {
  const size_t index = thread_index();
  if (index >= count) return;
  RowWriter<MixTerm> row(target, index);
  const MixTerm* first = own.row(index).first;
  const auto terms =
      states[index] == MixState::for_host ? from_host.row(index) : RowsView<MixTerm>::Row{first, first + sizes[index]};
  for (const MixTerm& term : terms) row.add({term.source >= 0 ? term.source : ~column_of[~term.source], term.share});
}

/// The mixes of points in device memory. Each source is a node, or ~column. A dropped point has an empty row.
inline DeviceRows<MixTerm> mix_points(const SceneView& scene, const int32_t* column_of, const Float3* points,
                                      size_t count, MixPoints kind, const HostMixes& host_mixes, Arena& memory) {
  cudaStream_t stream = memory.stream();
  Arena scratch(stream);
  auto* states = scratch.allocate<MixState>(count);
  auto* sizes = scratch.allocate<uint32_t>(count);
  const Grid grid = Grid::of_threads(count);
  const DeviceRows<MixTerm> own = allocate_rows<MixTerm>(scratch, count, [&](uint32_t* rooms) {
    launch("plan mixes", plan_mixes_kernel, grid, stream, count, scene, points, kind, states, rooms);
  });
  launch("gather mixes", gather_mixes_kernel, grid, stream, count, scene, points, own, sizes);
  launch("tilt mixes", tilt_kernel, grid, stream, count, scene, points, own, sizes, states);

  std::vector<uint32_t> left;
  for (uint32_t index = 0; const MixState state : copy_to_host(states, count, stream)) {
    if (state == MixState::for_host) left.push_back(index);
    ++index;
  }
  Rows<MixTerm> from_host;
  if (!left.empty()) {
    Rows<MixTerm> given = host_mixes(left, copy_to_host(points, count, stream));
    for (size_t row = 0; row < left.size(); ++row) from_host.starts.resize(left[row] + 1, given.starts[row]);
    from_host.starts.resize(count + 1, given.starts.back());
    from_host.entries = std::move(given.entries);
  }
  const DeviceRows<MixTerm> rows = write_rows<MixTerm>("join mixes", memory, count, join_mixes_kernel, own.view(),
                                                       sizes, states, from_host.copy_to(scratch), column_of);
  scratch.wait();
  return rows;
}

}  // namespace vbc::kernels::VBC_CUDA_NAMESPACE
