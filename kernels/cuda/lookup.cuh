// Finds the simplices around each point. A warp takes a point, and tests four BVH nodes or leaves at a time.
#pragma once

#include "cuda/batch.cuh"

namespace vbc::kernels::VBC_CUDA_NAMESPACE {

/// Each round replaces up to four entries by up to 32 of the next level, and a BVH has at most seven levels.
constexpr int kLookupStackSize = 256;

__device__ __forceinline__ bool is_near_box(const BvhNode& node, int slot, Float3 point, float reach) {
  const float coordinates[3] = {point.x, point.y, point.z};
  float gap = -1;
  for (int axis = 0; axis < 3; ++axis) {
    gap = fmaxf(gap, fmaxf(node.lower[axis][slot] - coordinates[axis], coordinates[axis] - node.upper[axis][slot]));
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

static __global__ void lookup_kernel(GeometryView geometry, Masking masking, Batch batch) {
  const size_t index = warp_index();
  if (index >= static_cast<size_t>(batch.count)) return;
  int32_t* stack = reinterpret_cast<int32_t*>(shared_memory()) + size_t{threadIdx.x} / kWarpSize * kLookupStackSize;
  const Float3 point = batch.points[index];
  const int group = lane_index() / kBvhWidth, slot = lane_index() % kBvhWidth;

  if (lane_index() == 0) stack[0] = 0;
  int found = 0;
  for (int size = 1; size > 0 && found < kMaxHits;) {
    __syncwarp();
    const bool active = group < size;
    const int32_t entry = active ? stack[size - 1 - group] : 0;
    size = greater(size - kWarpSize / kBvhWidth, 0);
    __syncwarp();

    const bool descends = active && entry >= 0 && is_near_box(geometry.nodes[entry], slot, point, masking.reach());
    const unsigned descending = __ballot_sync(kAllLanes, descends);
    if (descends) stack[size + rank_among(descending)] = geometry.nodes[entry].children[slot];
    size += __popc(descending);

    float mask = 0;
    Float4 lambda{};
    if (entry < 0 && is_near_simplex(geometry.leaves[~entry], slot, point, masking.reach())) {
      mask = masked_barycentric(geometry, masking, geometry.leaves[~entry].simplices[slot], point, lambda);
    }
    const unsigned hits = __ballot_sync(kAllLanes, mask > 0);
    if (const int hit = found + rank_among(hits); mask > 0 && hit < kMaxHits) {
      batch.hit_simplices[index * kMaxHits + hit] = geometry.leaves[~entry].simplices[slot];
      batch.hit_lambdas[index * kMaxHits + hit] = lambda;
      batch.hit_weights[index * kMaxHits + hit] = mask;
    }
    found += __popc(hits);
  }
  if (lane_index() == 0) batch.hit_counts[index] = lesser(found, kMaxHits);
}

inline void lookup(const GeometryView& geometry, const Masking& masking, const Batch& batch, cudaStream_t stream) {
  launch("look up simplices", lookup_kernel, Grid::of_warps(batch.count, kLookupStackSize * sizeof(int32_t)), stream,
         geometry, masking, batch);
}

}  // namespace vbc::kernels::VBC_CUDA_NAMESPACE
