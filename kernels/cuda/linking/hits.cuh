// Finds all the simplices around each node. They come along a space-filling curve, so a BVH needs no sorting: each box
// bounds eight consecutive ones of the level below. A thread takes a box or a node.
#pragma once

#include "cuda/runtime/rows.cuh"

namespace vbc::kernels::VBC_CUDA_NAMESPACE {

struct Bounds {
  Float3 lower, upper;
};

/// Level 0 has the simplices' own boxes. All levels follow each other in one array.
struct ImplicitBvh {
  Bounds* boxes;
  uint32_t simplex_count;
  int top;

  [[nodiscard]] VBC_SHARED uint32_t size_of(int level) const {
    return (simplex_count + (1U << 3 * level) - 1) >> 3 * level;
  }
};

static __global__ void bound_simplices_kernel(GeometryView geometry, const Bounds* below, uint32_t below_count,
                                              uint32_t count, Bounds* boxes) {
  const size_t index = thread_index();
  if (index >= count) return;
  if (below == nullptr) {
    boxes[index] = {geometry.extents[index].lower, geometry.extents[index].upper};
    return;
  }
  Bounds box = below[kBvhWidth * index];
  for (size_t child = kBvhWidth * index + 1; child < lesser<size_t>(kBvhWidth * (index + 1), below_count); ++child) {
    const auto [lower, upper] = below[child];
    box = {{fminf(box.lower.x, lower.x), fminf(box.lower.y, lower.y), fminf(box.lower.z, lower.z)},
           {fmaxf(box.upper.x, upper.x), fmaxf(box.upper.y, upper.y), fmaxf(box.upper.z, upper.z)}};
  }
  boxes[index] = box;
}

static __global__ void find_hits_kernel(size_t count, GeometryView geometry, ImplicitBvh bvh, const Float3* points,
                                        RowTarget<Hit> target) {
  if (thread_index() >= count) return;
  RowWriter<Hit> row(target, thread_index());
  const Float3 point = points[thread_index()];
  const Bounds* boxes = bvh.boxes;
  for (int level = 0; level < bvh.top; ++level) boxes += bvh.size_of(level);
  int level = bvh.top;
  for (uint32_t index = 0; index < bvh.size_of(level);) {
    if (box_holds(boxes[index].lower, boxes[index].upper, point, kLookupSlack + kQueryRounding)) {
      if (level > 0) {
        boxes -= bvh.size_of(--level);
        index *= kBvhWidth;
        continue;
      }
      const auto simplex = static_cast<int32_t>(index);
      Float4 lambda = barycentric(geometry.maps[simplex], point);
      float depth = 0;
      for (int k = 0; k < 4; ++k) depth = fminf(depth, lambda.at[k] * geometry.extents[simplex].heights.at[k]);
      if (depth >= -kLookupSlack && refine_barycentric(geometry, simplex, point, lambda))
        row.add({{lambda.at[0], lambda.at[1], lambda.at[2], lambda.at[3]}, {}, simplex});
    }
    for (++index; level < bvh.top && index % kBvhWidth == 0; index /= kBvhWidth) boxes += bvh.size_of(level++);
  }
}

inline DeviceRows<Hit> find_hits(const GeometryView& geometry, size_t simplex_count, const Float3* points, size_t count,
                                 Arena& memory) {
  Arena scratch(memory.stream());
  ImplicitBvh bvh{scratch.allocate<Bounds>(2 * simplex_count + kBvhWidth), static_cast<uint32_t>(simplex_count), 0};
  while (bvh.size_of(bvh.top) > kBvhWidth) ++bvh.top;
  Bounds *below = nullptr, *boxes = bvh.boxes;
  for (int level = 0; level <= bvh.top; below = std::exchange(boxes, boxes + bvh.size_of(level)), ++level) {
    launch("bound simplices", bound_simplices_kernel, Grid::of_threads(bvh.size_of(level)), memory.stream(), geometry,
           below, bvh.size_of(greater(level - 1, 0)), bvh.size_of(level), boxes);
  }
  const DeviceRows<Hit> hits =
      write_rows<Hit>("find simplices", memory, count, find_hits_kernel, geometry, bvh, points);
  scratch.wait();
  return hits;
}

}  // namespace vbc::kernels::VBC_CUDA_NAMESPACE
