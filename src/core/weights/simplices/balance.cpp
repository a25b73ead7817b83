// Iterative scaling, as in Sinkhorn's algorithm: each face in turn scales its two sides until they agree.
#include "weights/simplices/balance.hpp"

#include <algorithm>

#include "host/parallel.hpp"
#include "vbc/watch.hpp"
#include "weights/simplices/shape.hpp"

namespace vbc {
namespace {

/// Simplices members[first, middle) lie on one side, [middle, last) on the other.
struct Face {
  int first, middle, last;
  double excess;  // what the first side must carry beyond the second: ±1 on a facet of the cage, else 0
  // Each side also has a tiny phantom simplex. It grows only if no real ones can balance the face.
  double first_phantom, second_phantom;
};

std::vector<double> mean_edge_lengths(const Domain& domain) {
  std::vector<double> sums(domain.vertex_count()), counts(domain.vertex_count());
  for (const Facet& facet : domain.facets()) {
    for (int corner = 0; corner < domain.dimension(); ++corner) {
      const int start = facet[corner], end = facet[(corner + 1) % domain.dimension()];
      for (const int vertex : {start, end}) {
        sums[vertex] += (domain.vertices()[start] - domain.vertices()[end]).norm();
        ++counts[vertex];
      }
    }
  }
  const std::vector<double> clearances = domain.vertex_clearances();
  for (const int vertex : domain.inner_vertices()) {
    sums[vertex] = 2 * clearances[vertex];
    counts[vertex] = 1;
  }
  std::ranges::transform(sums, counts, sums.begin(), std::divides<>());
  return sums;
}

std::vector<double> preferences(const Domain& domain, const std::vector<Simplex>& simplices,
                                const Settings::Simplices& settings, int threads) {
  const std::vector<double> edges = mean_edge_lengths(domain);
  std::vector<double> shares(simplices.size());
  const auto prefer = [&](size_t index) {
    const Simplex& simplex = simplices[index];
    double local_edge = 0;
    for (int corner = 0; corner <= domain.dimension(); ++corner) local_edge += edges[simplex[corner]];
    const double length = kernels::longest_edge(domain.view(), simplex) * (domain.dimension() + 1) / local_edge;
    // A finely divided cage needs simplices many edges long to span it, so the penalty grows slowly from here on.
    constexpr double kLong = 4;
    const double penalty = length < kLong ? length : kLong + std::log1p(length - kLong);
    shares[index] = std::exp(-settings.locality * (penalty - 1)) *
                    std::pow(kernels::fatness(domain.view(), simplex), settings.fatness);
  };
  parallel_for(simplices.size(), threads, prefer, 512);
  return shares;
}

/// Each use of a face is its FaceSide's key, less the first vertex, above the simplex's number, which counts from 1.
/// The cage's own facets have the number 0. There is a sorted row for each first vertex.
kernels::Rows<uint64_t> face_uses(const Domain& domain, const std::vector<Simplex>& simplices, int threads) {
  const int dimension = domain.dimension();
  kernels::Rows<uint64_t> uses{std::vector<uint32_t>(domain.vertex_count() + 1), {}};
  for (const Facet& facet : domain.facets()) ++uses.starts[std::ranges::min(facet) + 1];
  for (const Simplex& simplex : simplices) {
    uses.starts[simplex[0] + 1] += dimension;
    ++uses.starts[simplex[1] + 1];
  }
  std::partial_sum(uses.starts.begin(), uses.starts.end(), uses.starts.begin());
  uses.entries.resize(uses.starts.back());
  std::vector<uint32_t> ends = uses.starts;
  const auto add = [&](const kernels::FaceSide& use, size_t number) {
    uses.entries[ends[use.face[0]]++] = use.key() << 32 | number;
  };
  for (const Facet& facet : domain.facets()) add(kernels::inner_side(facet, dimension), 0);
  for (size_t index = 0; index < simplices.size(); ++index) {
    const Simplex& simplex = simplices[index];
    int side = side_of(domain, opposite_face(simplex, 0, dimension), simplex[0]);
    for (int corner = 0; corner <= dimension; ++corner, side = -side)
      add({opposite_face(simplex, corner, dimension), side}, index + 1);
  }
  parallel_for(
      uses.size(), threads, [&](size_t row) { std::sort(uses.row(row).begin(), uses.row(row).end()); }, 4);
  return uses;
}

class Balancer {
 public:
  Balancer(const kernels::Rows<uint64_t>& uses, std::vector<double>& shares) : shares_(shares) {
    members_.reserve(uses.entry_count());
    for (size_t row = 0; row < uses.size(); ++row) {
      for (std::span<const uint64_t> left = uses.row(row); !left.empty();) left = left.subspan(add_face(left));
    }
    reorder();
  }

  /// Returns the largest imbalance that it met.
  double balance_faces() {
    check_cancelled();
    double worst = 0;
    for (Face& face : faces_) {
      double first = face.first_phantom, second = face.second_phantom;
      for (int at = face.first; at < face.middle; ++at) first += shares_[members_[at]];
      for (int at = face.middle; at < face.last; ++at) second += shares_[members_[at]];
      worst = std::max(worst, std::abs(first - second - face.excess));
      // Solves first·scale − second/scale = excess.
      const double root = std::sqrt(face.excess * face.excess + 4 * first * second);
      double scale = face.excess >= 0 ? (face.excess + root) / (2 * first) : 2 * second / (root - face.excess);
      // Over-relaxation, which needs several times fewer passes; it is safe only for small steps.
      scale *=
          1 + 0.8 * static_cast<double>(static_cast<int>(scale > 0.7) & static_cast<int>(scale < 1.4)) * (scale - 1);
      const double inverse = 1 / scale;
      for (int at = face.first; at < face.middle; ++at) shares_[members_[at]] *= scale;
      for (int at = face.middle; at < face.last; ++at) shares_[members_[at]] *= inverse;
      face.first_phantom *= scale;
      face.second_phantom *= inverse;
    }
    return worst;
  }

  /// Sets the shares below `least` to zero, and spends no more time on them.
  void drop_below(double least) {
    for (double& share : shares_) share = share < least ? 0 : share;
    int kept = 0;
    const auto keep = [&](int first, int last) {
      for (int at = first; at < last; ++at) {
        const int simplex = members_[kept] = members_[at];
        kept += static_cast<int>(shares_[simplex] > 0);
      }
      return kept;
    };
    for (Face& face : faces_) {
      const int first = kept;
      const int middle = keep(face.first, face.middle);
      face.last = keep(face.middle, face.last);
      face.first = first;
      face.middle = middle;
    }
    std::erase_if(faces_, [](const Face& face) { return face.first == face.last; });
  }

 private:
  /// Faces without a simplex in common can change places, and no result changes. In waves of such faces, with like
  /// counts together, the processor overlaps their roots and foresees where their loops end.
  void reorder() {
    std::vector<uint32_t> waves(shares_.size()), keys;
    keys.reserve(faces_.size());
    constexpr int kCounts = 4;
    for (const Face& face : faces_) {
      uint32_t wave = 0;
      for (int at = face.first; at < face.last; ++at) wave = std::max(wave, waves[members_[at]]);
      for (int at = face.first; at < face.last; ++at) waves[members_[at]] = wave + 1;
      keys.push_back((wave * kCounts + std::min(face.middle - face.first, kCounts - 1)) * kCounts +
                     std::min(face.last - face.middle, kCounts - 1));
    }
    std::vector<uint32_t> starts(keys.empty() ? 0 : std::ranges::max(keys) + 1);
    for (const uint32_t key : keys) ++starts[key];
    std::exclusive_scan(starts.begin(), starts.end(), starts.begin(), 0U);
    const std::vector<Face> faces = faces_;
    for (size_t index = 0; index < faces.size(); ++index) faces_[starts[keys[index]]++] = faces[index];
    const std::vector<int> members = members_;
    int end = 0;
    for (Face& face : faces_) {
      const int shift = end - face.first;
      for (int at = face.first; at < face.last; ++at) members_[end++] = members[at];
      face.first += shift;
      face.middle += shift;
      face.last += shift;
    }
  }

  /// Adds the face of the first use, and returns how many uses it has.
  size_t add_face(std::span<const uint64_t> uses) {
    constexpr double kPhantom = 1e-6;
    const int first = static_cast<int>(members_.size());
    Face face{first, first, first, 0, 0, 0};
    double best = 0;
    size_t count = 0;
    for (; count < uses.size() && uses[count] >> 33 == uses[0] >> 33; ++count) {
      const bool is_front = (uses[count] >> 32 & 1) != 0;
      const int simplex = static_cast<int>(uses[count] & UINT32_MAX) - 1;
      if (simplex < 0) {
        face.excess += is_front ? -1 : 1;
        continue;
      }
      members_.push_back(simplex);
      best = std::max(best, shares_[simplex]);
      face.middle += is_front ? 0 : 1;
      ++face.last;
    }
    face.first_phantom = face.second_phantom = kPhantom * best;
    if (face.last > face.first) faces_.push_back(face);
    return count;
  }

  std::vector<double>& shares_;
  std::vector<int> members_;
  std::vector<Face> faces_;
};

}  // namespace

std::vector<double> balanced_shares(const Domain& domain, const std::vector<Simplex>& simplices,
                                    const Settings::Simplices& settings, int threads) {
  std::vector<double> shares = preferences(domain, simplices, settings, threads);
  Balancer balancer(face_uses(domain, simplices, threads), shares);
  // Training mends the little imbalance that is left after these.
  constexpr int kRounds = 8, kThinnings = 10;
  const int per_round = settings.balance_passes * 2 / 3 / kRounds,
            per_thinning = settings.balance_passes / 3 / kThinnings;
  constexpr double kSettled = 1e-5;
  for (int round = 0; round < kRounds; ++round) {
    double worst = 0;
    for (int pass = 0; pass < per_round; ++pass) worst = balancer.balance_faces();
    if (worst < kSettled) break;
    if (round > 0) balancer.drop_below(settings.min_share * 1e-3);
  }
  // Dropping a simplex leaves a jump at its faces, so the threshold rises in steps, with balancing between them.
  for (int round = 1; round <= kThinnings; ++round) {
    balancer.drop_below(settings.min_share * round * round / (kThinnings * kThinnings));
    for (int pass = 0; pass < per_thinning; ++pass) balancer.balance_faces();
  }
  return shares;
}

}  // namespace vbc
