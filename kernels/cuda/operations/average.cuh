// Continuous evaluation: list each ball's lattice sites, sort them so that each is evaluated once, and mix the results.
#pragma once

#include "common/lattice.hpp"
#include "cuda/operations/row_store.cuh"

namespace vbc::kernels::VBC_CUDA_NAMESPACE {

/// Smaller balls have sites too close together for a 64-bit key, and are left to the host.
constexpr float kSmallestBall = 4e-6F;

__device__ __forceinline__ uint64_t site_key(LatticeSite site) {
  const auto bits = [](int32_t coordinate) { return static_cast<uint64_t>(coordinate >> 3) & 0x1fffff; };
  return bits(site.x) << 42 | bits(site.y) << 21 | bits(site.z);
}

/// A use is one site of one ball.
struct Uses {
  uint64_t* keys;
  int32_t* indices;
  Float3* positions;
  float* coefficients;
};

/// A thread takes a ball. With null `starts` it only counts the ball's sites; one kernel does both passes, so that they
/// round alike. counts[ball_count] becomes 0, so a scan ends with the total.
static __global__ void list_sites_kernel(const Ball* balls, size_t ball_count, int dimension, int32_t* counts,
                                         const int32_t* starts, Uses uses) {
  const size_t ball = thread_index();
  if (ball > ball_count) return;
  int count = 0;
  if (ball < ball_count && balls[ball].radius >= kSmallestBall) {
    const Ball own = balls[ball];
    BumpMoments moments;
    LatticeWindow(own, dimension).for_each_site([&](LatticeSite site, Float3 offset, float bump) {
      if (starts != nullptr) {
        const int use = starts[ball] + count;
        uses.keys[use] = site_key(site);
        uses.indices[use] = use;
        uses.positions[use] = site.position();
        uses.coefficients[use] = bump;
        moments.add(offset, bump);
      }
      ++count;
    });
    if (starts == nullptr) {
      counts[ball] = count;
      return;
    }
    const BumpMoments::Tilt tilt = moments.tilt();
    for (int use = starts[ball]; use < starts[ball] + count; ++use) {
      uses.coefficients[use] =
          tilt.coefficient(1 / own.radius * (uses.positions[use] - own.centre), uses.coefficients[use]);
    }
  }
  counts[ball] = count;
}

/// Marks the last use of each site among the sorted ones, so that an exclusive scan numbers the sites.
static __global__ void mark_sites_kernel(const uint64_t* sorted_keys, size_t count, int32_t* marks) {
  const size_t at = thread_index();
  if (at < count) marks[at] = at + 1 == count || sorted_keys[at + 1] != sorted_keys[at] ? 1 : 0;
}

/// Overwrites each use's index with its site's number.
static __global__ void number_sites_kernel(const int32_t* sorted_uses, const int32_t* marks, const int32_t* numbers,
                                           size_t count, Uses uses, Float3* sites) {
  const size_t at = thread_index();
  if (at >= count) return;
  uses.indices[sorted_uses[at]] = numbers[at];
  if (marks[at] != 0) sites[numbers[at]] = uses.positions[sorted_uses[at]];
}

/// A block of one warp takes a ball. Its row stays empty, for the host to fill, if a site lies in no simplex or there
/// are more vertices than a row holds.
static __global__ void mix_sites_kernel(const int32_t* starts, Uses uses, RowsView<Term> at_sites, int vertex_count,
                                        PaddedRows result) {
  auto* sums = reinterpret_cast<float*>(shared_memory());
  const size_t ball = blockIdx.x;
  const int lane = lane_index();
  for (int vertex = lane; vertex < vertex_count; vertex += kWarpSize) sums[vertex] = 0;
  __syncwarp();
  bool uncovered = false;
  for (int use = starts[ball] + lane; use < starts[ball + 1]; use += kWarpSize) {
    const auto row = at_sites.row(uses.indices[use]);
    uncovered = uncovered || row.size() == 0;
    for (const Term term : row) atomicAdd(&sums[term.column], uses.coefficients[use] * term.value);
  }
  __syncwarp();
  int count = 0;
  for (int vertex = lane; vertex - lane < vertex_count; vertex += kWarpSize) {
    const bool kept = vertex < vertex_count && sums[vertex] != 0;
    const unsigned keeping = __ballot_sync(kAllLanes, kept);
    if (const int slot = count + rank_among(keeping); kept && slot < result.capacity) {
      result.vertices[ball * result.capacity + slot] = vertex;
      result.values[ball * result.capacity + slot] = sums[vertex];
    }
    count += __popc(keeping);
  }
  const bool failed = __ballot_sync(kAllLanes, uncovered) != 0 || count > result.capacity;
  if (lane == 0) result.counts[ball] = failed ? 0 : count;
}

/// The distinct lattice sites of some balls, and how each ball mixes them.
class DeviceQuadrature {
 public:
  /// Returns the number of sites.
  size_t build(std::span<const Ball> balls, int dimension, cudaStream_t stream) {
    ball_count_ = balls.size();
    balls_.upload(balls, stream);
    counts_.reserve(ball_count_ + 1);
    starts_.reserve(ball_count_ + 1);
    const auto list_sites = [&](const int32_t* starts) {
      launch("list lattice sites", list_sites_kernel, Grid::of_threads(ball_count_ + 1), stream, balls_.data(),
             ball_count_, dimension, counts_.data(), starts, uses());
    };
    list_sites(nullptr);
    run_primitive(cub_exclusive_sum, storage_, counts_.data(), starts_.data(), static_cast<int>(ball_count_ + 1),
                  stream);
    const int count = starts_.at(ball_count_, stream);
    if (count == 0) return 0;

    for (auto* buffer : {&keys_, &sorted_keys_}) buffer->reserve(count);
    for (auto* buffer : {&indices_, &sorted_uses_, &marks_, &numbers_}) buffer->reserve(count);
    for (auto* buffer : {&positions_, &sites_}) buffer->reserve(count);
    coefficients_.reserve(count);
    list_sites(starts_.data());
    run_primitive(cub_sort_pairs, storage_, keys_.data(), sorted_keys_.data(), indices_.data(), sorted_uses_.data(),
                  count, stream);
    launch("mark lattice sites", mark_sites_kernel, Grid::of_threads(count), stream, sorted_keys_.data(), count,
           marks_.data());
    run_primitive(cub_exclusive_sum, storage_, marks_.data(), numbers_.data(), count, stream);
    launch("number lattice sites", number_sites_kernel, Grid::of_threads(count), stream, sorted_uses_.data(),
           marks_.data(), numbers_.data(), count, uses(), sites_.data());
    return numbers_.at(count - 1, stream) + 1;
  }

  [[nodiscard]] Float3* sites() const { return sites_.data(); }

  void mix(const RowsView<Term>& at_sites, int vertex_count, const PaddedRows& result, cudaStream_t stream) const {
    launch("average weights", mix_sites_kernel, {ball_count_, 1, kWarpSize, vertex_count * sizeof(float)}, stream,
           starts_.data(), uses(), at_sites, vertex_count, result);
  }

 private:
  [[nodiscard]] Uses uses() const { return {keys_.data(), indices_.data(), positions_.data(), coefficients_.data()}; }

  size_t ball_count_ = 0;
  Buffer<Ball> balls_;
  Buffer<int32_t> counts_, starts_, indices_, sorted_uses_, marks_, numbers_;
  Buffer<uint64_t> keys_, sorted_keys_;
  Buffer<Float3> positions_, sites_;
  Buffer<float> coefficients_;
  Buffer<char> storage_;
};

}  // namespace vbc::kernels::VBC_CUDA_NAMESPACE
