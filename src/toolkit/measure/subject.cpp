#include <numbers>

#include "vbc/bench.hpp"

namespace vbc {
namespace {

/// Points in rings around a closed curve that has no mirror plane, at that share of the tube's radius.
Points ring_points(int rings, int segments, double thickness) {
  Points points(rings * segments, 3);
  for (int ring = 0; ring < rings; ++ring) {
    const double along = 2 * std::numbers::pi * ring / rings,
                 radius = thickness * (0.3 + 0.06 * std::sin(3 * along + 1));
    for (int segment = 0; segment < segments; ++segment) {
      const double around = 2 * std::numbers::pi * segment / segments, reach = 1 + radius * std::cos(around);
      points.row(ring * segments + segment) << reach * std::cos(along), reach * std::sin(along),
          radius * std::sin(around) + 0.15 * std::sin(2 * along + 0.4);
    }
  }
  return points;
}

}  // namespace

BenchSubject built_in_subject() {
  constexpr int kRings = 15, kSegments = 8;
  std::vector<std::vector<int>> quads;
  const auto vertex = [](int ring, int segment) { return ring % kRings * kSegments + segment % kSegments; };
  for (int ring = 0; ring < kRings; ++ring) {
    for (int segment = 0; segment < kSegments; ++segment)
      quads.push_back(
          {vertex(ring, segment), vertex(ring + 1, segment), vertex(ring + 1, segment + 1), vertex(ring, segment + 1)});
  }
  return {Cage(ring_points(kRings, kSegments, 1), quads), ring_points(250, 100, 0.7), {}};
}

}  // namespace vbc
