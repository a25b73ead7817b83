// Finds the simplices around each point. A warp walks the BVH once for all points of a sample, and tests four branches
// or leaves at a time.
#pragma once

#include "cuda/operations/batch.cuh"

namespace vbc::kernels::VBC_CUDA_NAMESPACE {

/// Each round replaces up to four entries by up to 32 of the next level, and a BVH has at most seven levels.
constexpr int kLookupStackSize = 256;

__device__ __forceinline__ bool is_near_box(const BvhBranch& branch, int slot, Float3 point, float reach) {
  const float coordinates[3] = {point.x, point.y, point.z};
  float gap = -1;
  for (int axis = 0; axis < 3; ++axis) {
    gap = fmaxf(gap, fmaxf(branch.lower[axis][slot] - coordinates[axis], coordinates[axis] - branch.upper[axis][slot]));
  }
  return gap <= reach;
}

__device__ __forceinline__ bool is_near_simplex(const BvhLeaf& leaf, int slot, Float3 point, float reach) {
  float depth = 1;
  for (const auto& plane : leaf.planes) {
    depth =
        fminf(depth, plane[3][slot] + plane[0][slot] * point.x + plane[1][slot] * point.y + plane[2][slot] * point.z);
  }
  return depth >= -reach;
}

/// `group_size` is a sample's number of points, or 1.
static __global__ void lookup_kernel(GeometryView geometry, Masking masking, int group_size, Batch batch) {
  const size_t first = warp_index() * group_size;
  if (first >= static_cast<size_t>(batch.count)) return;
  int32_t* stack = reinterpret_cast<int32_t*>(shared_memory()) + size_t{threadIdx.x} / kWarpSize * kLookupStackSize;
  // A sample's points lie on a sphere, and its first two are opposite each other.
  const Float3 behind = batch.points[first], across = batch.points[first + lesser(group_size - 1, 1)] - behind;
  const Float3 centre = behind + 0.5F * across;
  const float reach = masking.reach() + 0.5F * sqrtf(dot(across, across)) + kQueryRounding;
  const int quarter = lane_index() / kBvhWidth, slot = lane_index() % kBvhWidth;

  if (lane_index() == 0) stack[0] = 0;
  int own_found = 0;  // lane m counts for point m
  for (int size = 1; size > 0;) {
    __syncwarp();
    const bool active = quarter < size;
    const int32_t entry = active ? stack[size - 1 - quarter] : 0;
    size = greater(size - kWarpSize / kBvhWidth, 0);
    __syncwarp();

    const bool descends = active && entry >= 0 && is_near_box(geometry.branches[entry], slot, centre, reach);
    const unsigned descending = __ballot_sync(kAllLanes, descends);
    if (descends) stack[size + rank_among(descending)] = geometry.branches[entry].children[slot];
    size += __popc(descending);

    const bool candidate = entry < 0 && is_near_simplex(geometry.leaves[~entry], slot, centre, reach);
    if (__ballot_sync(kAllLanes, candidate) == 0) continue;
    for (int member = 0; member < group_size; ++member) {
      const Float3 point = batch.points[first + member];
      float mask = 0;
      Float4 lambda{};
      if (candidate && is_near_simplex(geometry.leaves[~entry], slot, point, masking.reach()))
        mask = masked_barycentric(geometry, masking, geometry.leaves[~entry].simplices[slot], point, lambda);
      const unsigned hits = __ballot_sync(kAllLanes, mask > 0);
      const int hit = __shfl_sync(kAllLanes, own_found, member) + rank_among(hits);
      if (mask > 0 && hit < kMaxHits) {
        const size_t at = (first + member) * kMaxHits + hit;
        batch.hit_simplices[at] = geometry.leaves[~entry].simplices[slot];
        batch.hit_lambdas[at] = lambda;
        batch.hit_weights[at] = mask;
      }
      if (lane_index() == member) own_found += __popc(hits);
    }
    if (__ballot_sync(kAllLanes, lane_index() < group_size && own_found < kMaxHits) == 0) break;
  }
  if (lane_index() < group_size) batch.hit_counts[first + lane_index()] = lesser(own_found, kMaxHits);
}

inline void lookup(const GeometryView& geometry, const Masking& masking, int group_size, const Batch& batch,
                   cudaStream_t stream) {
  launch("look up simplices", lookup_kernel,
         Grid::of_warps(batch.count / group_size, kLookupStackSize * sizeof(int32_t)), stream, geometry, masking,
         group_size, batch);
}

}  // namespace vbc::kernels::VBC_CUDA_NAMESPACE
