// All the simplices around each of some fixed points.
#pragma once

#include <span>

#include "backend.hpp"

namespace vbc {

struct HitLists {
  std::vector<uint32_t> starts{0};
  std::vector<kernels::Hit> hits;  // each point's simplices ascend; the slots are not set

  [[nodiscard]] size_t entry_count() const { return hits.size(); }
  void reserve(size_t entries) { hits.reserve(entries); }
  void append(const HitLists& other);
};

/// It is quick if neighbouring points follow each other. It needs no BVH, and has no limit on a point's simplices.
HitLists list_hits(const kernels::Geometry& geometry, std::span<const kernels::Float3> points, int threads);

}  // namespace vbc
