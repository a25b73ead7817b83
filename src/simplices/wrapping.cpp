// Triangulates a cage by gift wrapping: from each open face, take the interior simplex whose sphere is emptiest.
// Where the cage has no such triangulation the simplices overlap, which does no harm here.
#include <algorithm>
#include <deque>

#include "host/parallel.hpp"
#include "simplices/enumeration.hpp"
#include "simplices/key_table.hpp"
#include "simplices/lifting.hpp"
#include "simplices/shape.hpp"
#include "vbc/watch.hpp"

namespace vbc {
namespace {

struct OpenFace {
  Facet face;
  int side;       // the side_of it that needs a simplex
  bool delaunay;  // known to be, because the simplex behind it is
};

template <size_t kCount>
uint64_t key_of(const std::array<int, kCount>& vertices, int side = 0) {
  uint64_t key = side > 0 ? 1 : 0;
  for (const int vertex : vertices) key = key << 15 | static_cast<uint64_t>(vertex);
  return key;
}

/// Whether each simplex that has been tried is interior.
using Verdicts = KeyTable;

class Wrapper {
 public:
  Wrapper(const Domain& domain, const Verdicts& earlier, uint64_t seed)
      : domain_(domain), dimension_(domain.dimension()), earlier_(earlier), lifting_(domain, seed) {}

  void triangulate() {
    KeyTable closed;
    std::deque<OpenFace> open;
    for (const Facet& facet : domain_.facets()) {
      const auto [face, side] = inner_side(facet, dimension_);
      open.push_back({face, side, false});
      closed.insert(key_of(face, -side));
    }
    // A true triangulation has a few simplices a vertex; the bound ends one that keeps overlapping itself.
    for (int budget = 8 * domain_.vertex_count(); !open.empty() && budget > 0;) {
      check_cancelled();
      const OpenFace next = open.front();
      open.pop_front();
      if (!closed.insert(key_of(next.face, next.side))) continue;
      const auto [simplex, is_delaunay] = best_simplex(next);
      if (!simplex) continue;
      --budget;
      for (int corner = 0; corner <= dimension_; ++corner) {
        const Facet face = opposite_face(*simplex, corner, dimension_);
        const int side = side_of(domain_, face, (*simplex)[corner]);
        closed.insert(key_of(face, side));
        // Delaunay simplices never overlap, so they get to fill the interior before the others use up the budget.
        open.insert(is_delaunay ? open.begin() : open.end(), {face, -side, is_delaunay});
      }
    }
  }

  Verdicts verdicts;           // those that were not known earlier
  std::vector<Simplex> found;  // the interior ones among them

 private:
  /// And whether its sphere is empty.
  std::pair<std::optional<Simplex>, bool> best_simplex(const OpenFace& open) {
    const auto& [face, side, delaunay] = open;
    Lifting::Pencil spheres(lifting_, face, side);
    constexpr int kMostTries = 4;
    for (int tries = 0; tries < kMostTries; ++tries) {
      const int apex = spheres.next_apex();
      if (apex < 0) break;
      Simplex simplex{face[0], face[1], dimension_ == 2 ? std::max(face[1], apex) : face[2], apex};
      std::sort(simplex.begin(), simplex.end());
      if (fits(simplex)) return {simplex, tries == 0 && (delaunay || spheres.is_empty_behind())};
    }
    return {std::nullopt, false};
  }

  bool fits(const Simplex& simplex) {
    const uint64_t key = key_of(simplex);
    if (const std::optional<bool> known = earlier_.find(key)) return *known;
    if (const std::optional<bool> known = verdicts.find(key)) return *known;
    const bool fits = is_interior(domain_, simplex);
    verdicts.insert(key, fits);
    if (fits) found.push_back(simplex);
    return fits;
  }

  const Domain& domain_;
  int dimension_;
  const Verdicts& earlier_;
  Lifting lifting_;
};

}  // namespace

std::vector<Simplex> sampled_interior_simplices(const Domain& domain, int triangulations, int threads, size_t enough) {
  // In rounds of a fixed size, so that the result does not depend on the number of threads.
  constexpr int kPerRound = 4;
  constexpr size_t kEnoughPerVertex = 100;
  enough = std::min(kEnoughPerVertex * domain.vertex_count(), enough);
  Verdicts verdicts;
  std::vector<Simplex> simplices;
  for (int first = 0; first < triangulations && simplices.size() < enough; first += kPerRound) {
    std::vector<std::optional<Wrapper>> wrappers(std::min(kPerRound, triangulations - first));
    parallel_for(wrappers.size(), threads,
                 [&](size_t index) { wrappers[index].emplace(domain, verdicts, first + index).triangulate(); });
    for (std::optional<Wrapper>& wrapper : wrappers) {
      simplices.insert(simplices.end(), wrapper->found.begin(), wrapper->found.end());
      if (first + kPerRound < triangulations) verdicts.merge(wrapper->verdicts);
    }
    std::sort(simplices.begin(), simplices.end());
    simplices.erase(std::unique(simplices.begin(), simplices.end()), simplices.end());
  }
  return simplices;
}

}  // namespace vbc
