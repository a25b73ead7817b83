// Halves the points again and again, each time keeping the simplices that may meet a half's box.
#include "weights/simplices/hits.hpp"

#include "common/survey/quad.hpp"
#include "host/parallel.hpp"

namespace vbc {
namespace {

using kernels::Float3;
using kernels::Quad;
using kernels::splat;
using HitRows = kernels::Rows<kernels::Hit>;

constexpr unsigned kAllFour = 15;

Quad to_quad(Float3 point) { return kernels::load_quad({{point.x, point.y, point.z, 0}}); }
kernels::Quad3 splat3(Float3 point) { return {splat(point.x), splat(point.y), splat(point.z)}; }

/// A simplex's box, and the planes that give the distance inside each of its faces.
struct Candidate {
  Quad lower, upper;
  kernels::Quad3 slope;
  Quad constant;
};

struct Bounds {
  explicit Bounds(std::span<const Float3> points) : lower(to_quad(points[0])), upper(lower) {
    for (const Float3 point : points) {
      lower = lesser(lower, to_quad(point));
      upper = greater(upper, to_quad(point));
    }
    lower = lower - splat(kernels::kLookupSlack + kernels::kQueryRounding);
    upper = upper + splat(kernels::kLookupSlack + kernels::kQueryRounding);
    kernels::Float4 low, high;
    store_quad(lower, low);
    store_quad(upper, high);
    from = splat3({low.at[0], low.at[1], low.at[2]});
    to = splat3({high.at[0], high.at[1], high.at[2]});
  }

  [[nodiscard]] VBC_SHARED bool may_meet(const Candidate& candidate) const {
    const auto [x, y, z] = candidate.slope;
    const Quad deepest = (candidate.constant + greater(x * from.x, x * to.x)) +
                         (greater(y * from.y, y * to.y) + greater(z * from.z, z * to.z));
    return at_most(splat(0), lesser(deepest, lesser(candidate.upper - lower, upper - candidate.lower))) == kAllFour;
  }

  Quad lower, upper;
  kernels::Quad3 from, to;  // the same, with an axis in all lanes
};

class HitSearch {
 public:
  HitSearch(const kernels::Geometry& geometry, HitRows& lists) : view_(geometry.view()), lists_(lists) {}

  void run(std::span<const Float3> points, size_t simplex_count) {
    const Bounds bounds(points);
    for (size_t simplex = 0; simplex < simplex_count; ++simplex) {
      const kernels::SimplexExtent& extent = view_.extents[simplex];
      const Quad lower = to_quad(extent.lower), upper = to_quad(extent.upper);
      if (at_most(splat(0), lesser(upper - bounds.lower, bounds.upper - lower)) != kAllFour) continue;
      const kernels::AffineMap& map = view_.maps[simplex];
      const auto plane = [&](const kernels::Float4& term) { return load_quad(term) * load_quad(extent.heights); };
      const Candidate candidate{lower, upper, {plane(map.x), plane(map.y), plane(map.z)}, plane(map.constant)};
      if (!bounds.may_meet(candidate)) continue;
      candidates_.push_back(candidate);
      simplices_.push_back(static_cast<int32_t>(simplex));
    }
    stack_.resize(candidates_.size());
    std::iota(stack_.begin(), stack_.end(), 0);
    descend(points, 0, stack_.size());
  }

 private:
  /// The candidates are those of the stack from `first` to `last`, and each part's follow them.
  void descend(std::span<const Float3> points, size_t first, size_t last) {
    if (stack_.size() < 2 * last - first) stack_.resize(2 * last - first);
    constexpr size_t kWays = 4;
    const size_t size = (points.size() + kWays - 1) / kWays;
    for (size_t at = 0; at < points.size(); at += size) {
      const std::span<const Float3> part = points.subspan(at, std::min(size, points.size() - at));
      if (part.size() == 1) {
        add_point(part[0], first, last);
        continue;
      }
      const Bounds bounds(part);
      descend(part, last, keep(first, last, [&](const Candidate& candidate) { return bounds.may_meet(candidate); }));
    }
  }

  /// Puts those that pass after `last`, and returns their end.
  template <class Test>
  VBC_SHARED size_t keep(size_t first, size_t last, const Test& passes) {
    int32_t* const stack = stack_.data();
    const Candidate* const candidates = candidates_.data();
    size_t end = last;
    for (size_t at = first; at < last; ++at) {
      const int32_t index = stack[end] = stack[at];
      end += static_cast<size_t>(passes(candidates[index]));
    }
    return end;
  }

  void add_point(Float3 point, size_t first, size_t last) {
    const kernels::Quad3 spot = splat3(point);
    const size_t end = keep(first, last, [&](const Candidate& candidate) {
      return at_most(splat(-kernels::kLookupSlack), candidate.constant + dot(candidate.slope, spot)) == kAllFour;
    });
    for (size_t at = last; at < end; ++at) {
      const int32_t simplex = simplices_[stack_[at]];
      kernels::Float4 lambda = barycentric(view_.maps[simplex], point);
      if (!refine_barycentric(view_, simplex, point, lambda)) continue;
      lists_.add({{lambda.at[0], lambda.at[1], lambda.at[2], lambda.at[3]}, {}, simplex});
    }
    lists_.end_row();
  }

  kernels::GeometryView view_;
  HitRows& lists_;
  std::vector<Candidate> candidates_;
  std::vector<int32_t> simplices_, stack_;
};

}  // namespace

HitRows list_hits(const kernels::Geometry& geometry, std::span<const Float3> points, int threads) {
  const size_t grain = points.size() > 16384 || threads == 1 ? 1024 : 256;
  return rows_in_parallel<HitRows>(points.size(), grain, threads, [&](size_t first, size_t last, HitRows& lists) {
    HitSearch(geometry, lists).run(points.subspan(first, last - first), geometry.maps.size());
  });
}

}  // namespace vbc
