// Halves the points again and again, each time keeping the simplices that may meet a half's box.
#include "simplices/hits.hpp"

#include <Eigen/Core>

#include "host/parallel.hpp"

namespace vbc {
namespace {

using Eigen::Array4f;
using kernels::Float3;
using HitRows = kernels::Rows<kernels::Hit>;

Array4f to_array(Float3 point) { return {point.x, point.y, point.z, 0}; }

/// A simplex's box, and the planes that give the distance inside each of its faces.
struct Candidate {
  Array4f lower, upper, x, y, z, constant;
  int32_t simplex;

  [[nodiscard]] Array4f depths(const Array4f& point) const {
    return constant + x * point[0] + y * point[1] + z * point[2];
  }
};

struct Bounds {
  explicit Bounds(std::span<const Float3> points) : lower(to_array(points[0])), upper(lower) {
    for (const Float3 point : points) {
      lower = lower.min(to_array(point));
      upper = upper.max(to_array(point));
    }
    lower -= kernels::kLookupSlack + kernels::kQueryRounding;
    upper += kernels::kLookupSlack + kernels::kQueryRounding;
  }

  [[nodiscard]] bool may_meet(const Candidate& candidate) const {
    const Array4f half = (upper - lower) / 2;
    const Array4f deepest = candidate.depths(lower + half) + candidate.x.abs() * half[0] + candidate.y.abs() * half[1] +
                            candidate.z.abs() * half[2];
    return deepest.min(candidate.upper - lower).min(upper - candidate.lower).minCoeff() >= 0;
  }

  Array4f lower, upper;
};

class HitSearch {
 public:
  HitSearch(const kernels::Geometry& geometry, HitRows& lists) : view_(geometry.view()), lists_(lists) {}

  void run(std::span<const Float3> points, size_t simplex_count) {
    const Bounds bounds(points);
    for (size_t simplex = 0; simplex < simplex_count; ++simplex) {
      const kernels::SimplexExtent& extent = view_.extents[simplex];
      const Array4f lower = to_array(extent.lower), upper = to_array(extent.upper);
      if ((upper - bounds.lower).min(bounds.upper - lower).minCoeff() < 0) continue;
      const kernels::AffineMap& map = view_.maps[simplex];
      const auto plane = [&](const kernels::Float4& term) -> Array4f {
        return Array4f::Map(term.at) * Array4f::Map(extent.heights.at);
      };
      stack_.push_back(static_cast<int32_t>(candidates_.size()));
      candidates_.push_back(
          {lower, upper, plane(map.x), plane(map.y), plane(map.z), plane(map.constant), static_cast<int32_t>(simplex)});
    }
    descend(points, 0);
  }

 private:
  /// The candidates are those of the stack from `first` on.
  void descend(std::span<const Float3> points, size_t first) {
    const size_t last = stack_.size();
    const Bounds bounds(points);
    stack_.resize(2 * last - first);
    size_t end = last;
    for (size_t at = first; at < last; ++at) {
      stack_[end] = stack_[at];
      end += static_cast<size_t>(bounds.may_meet(candidates_[stack_[at]]));
    }
    stack_.resize(end);
    constexpr size_t kWays = 4;
    const size_t part = (points.size() + kWays - 1) / kWays;
    for (size_t at = 0; at < points.size(); at += part) {
      part == 1 ? add_point(points[at], last) : descend(points.subspan(at, std::min(part, points.size() - at)), last);
    }
    stack_.resize(last);
  }

  void add_point(Float3 point, size_t first) {
    near_.resize(stack_.size() - first);
    size_t count = 0;
    for (size_t at = first; at < stack_.size(); ++at) {
      const Candidate& candidate = candidates_[stack_[at]];
      near_[count] = candidate.simplex;
      count += static_cast<size_t>(candidate.depths(to_array(point)).minCoeff() >= -kernels::kLookupSlack);
    }
    for (const int32_t simplex : std::span(near_.data(), count)) {
      kernels::Float4 lambda = barycentric(view_.maps[simplex], point);
      if (!refine_barycentric(view_, simplex, point, lambda)) continue;
      lists_.add({{lambda.at[0], lambda.at[1], lambda.at[2], lambda.at[3]}, {}, simplex});
    }
    lists_.end_row();
  }

  kernels::GeometryView view_;
  HitRows& lists_;
  std::vector<Candidate> candidates_;
  std::vector<int32_t> stack_, near_;
};

}  // namespace

HitRows list_hits(const kernels::Geometry& geometry, std::span<const Float3> points, int threads) {
  const size_t grain = points.size() > 16384 || threads == 1 ? 1024 : 256;
  return rows_in_parallel<HitRows>(points.size(), grain, threads, [&](size_t first, size_t last, HitRows& lists) {
    HitSearch(geometry, lists).run(points.subspan(first, last - first), geometry.maps.size());
  });
}

}  // namespace vbc
