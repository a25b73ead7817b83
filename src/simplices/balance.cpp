// Iterative scaling, as in Sinkhorn's algorithm: each face in turn scales its two sides until they agree.
#include "simplices/balance.hpp"

#include <algorithm>
#include <tuple>

#include "simplices/shape.hpp"
#include "vbc/watch.hpp"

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
                                const Settings::Simplices& settings) {
  const std::vector<double> edges = mean_edge_lengths(domain);
  std::vector<double> shares;
  for (const Simplex& simplex : simplices) {
    const SimplexShape shape(domain, simplex);
    double local_edge = 0;
    for (int corner = 0; corner <= domain.dimension(); ++corner) local_edge += edges[simplex[corner]];
    const double length = shape.longest_edge() * (domain.dimension() + 1) / local_edge;
    // A finely divided cage needs simplices many edges long to span it, so the penalty grows slowly from here on.
    constexpr double kLong = 4;
    const double penalty = length < kLong ? length : kLong + std::log1p(length - kLong);
    shares.push_back(std::exp(-settings.locality * (penalty - 1)) * std::pow(shape.fatness(), settings.fatness));
  }
  return shares;
}

class Balancer {
 public:
  Balancer(const Domain& domain, const std::vector<Simplex>& simplices, std::vector<double>& shares) : shares_(shares) {
    constexpr int kFacet = -1;
    std::vector<std::tuple<Facet, int, int>> uses;  // face, side, simplex
    for (size_t index = 0; index < simplices.size(); ++index) {
      for (int corner = 0; corner <= domain.dimension(); ++corner) {
        const Facet face = opposite_face(simplices[index], corner, domain.dimension());
        uses.emplace_back(face, side_of(domain, face, simplices[index][corner]), index);
      }
    }
    for (const Facet& facet : domain.facets()) {
      const auto [face, side] = inner_side(facet, domain.dimension());
      uses.emplace_back(face, side, kFacet);
    }
    std::sort(uses.begin(), uses.end());

    constexpr double kPhantom = 1e-6;
    for (size_t at = 0; at < uses.size();) {
      const int first = static_cast<int>(members_.size());
      Face face{first, first, first, 0, 0, 0};
      double best = 0;
      for (const Facet key = std::get<0>(uses[at]); at < uses.size() && std::get<0>(uses[at]) == key; ++at) {
        const auto [ignored, side, simplex] = uses[at];
        if (simplex == kFacet) {
          face.excess -= side;
          continue;
        }
        members_.push_back(simplex);
        best = std::max(best, shares[simplex]);
        face.middle += side < 0 ? 1 : 0;
        ++face.last;
      }
      face.first_phantom = face.second_phantom = kPhantom * best;
      if (face.last > face.first) faces_.push_back(face);
    }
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
      if (scale > 0.7 && scale < 1.4) scale *= 1 + 0.8 * (scale - 1);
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
    int kept = 0;
    const auto keep = [&](int first, int last) {
      for (int at = first; at < last; ++at) {
        if (shares_[members_[at]] < least) shares_[members_[at]] = 0;
        if (shares_[members_[at]] > 0) members_[kept++] = members_[at];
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
  std::vector<double>& shares_;
  std::vector<int> members_;
  std::vector<Face> faces_;
};

}  // namespace

std::vector<double> balanced_shares(const Domain& domain, const std::vector<Simplex>& simplices,
                                    const Settings::Simplices& settings) {
  std::vector<double> shares = preferences(domain, simplices, settings);
  Balancer balancer(domain, simplices, shares);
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
