// Triangulates a cage by gift wrapping: from each open face, take the interior simplex whose sphere is emptiest.
// Where the cage has no such triangulation the simplices overlap, which does no harm here.
#include <algorithm>
#include <deque>

#include "host/parallel.hpp"
#include "vbc/watch.hpp"
#include "weights/simplices/enumeration.hpp"
#include "weights/simplices/key_table.hpp"
#include "weights/simplices/lifting.hpp"

namespace vbc {
namespace {

using kernels::FaceSide;

struct OpenFace : FaceSide {
  bool is_delaunay;  // known to be, because the simplex behind it is
};

/// About as many sides of faces as a triangulation closes.
constexpr size_t kFacesPerVertex = 24;

/// Keys ascend as their simplices do.
constexpr int kVertexBits = 15;

uint64_t key_of(const Simplex& simplex) {
  uint64_t key = 0;
  for (const int vertex : simplex) key = key << kVertexBits | static_cast<uint64_t>(vertex);
  return key;
}

Simplex simplex_of(uint64_t key) {
  Simplex simplex;
  for (int corner = 3; corner >= 0; --corner, key >>= kVertexBits)
    simplex[corner] = static_cast<int>(key & ((1U << kVertexBits) - 1));
  return simplex;
}

/// Whether each simplex that has been tried is interior.
using Verdicts = KeyTable;

class Wrapper {
 public:
  Wrapper(const Domain& domain, const Verdicts& earlier, const kernels::Lifting& lifting,
          const kernels::WrappedFaces& ahead)
      : cage_(domain.view()), earlier_(earlier), lifting_(lifting.view(kernels::kHostMemory)), ahead_(ahead) {}

  void triangulate() {
    KeyTable closed(kFacesPerVertex * cage_.vertex_count);
    std::deque<OpenFace> open;
    for (const Facet& facet : std::span(cage_.facets, cage_.facet_count)) {
      open.push_back({kernels::inner_side(facet, cage_.dimension), false});
      closed.insert(open.back().other_side().key());
    }
    // A true triangulation has a few simplices a vertex; the bound ends one that keeps overlapping itself.
    for (int budget = 8 * cage_.vertex_count, tries = 0; !open.empty() && budget > 0;) {
      const OpenFace next = open.front();
      open.pop_front();
      if (!closed.insert(next.key())) continue;
      if (++tries % 64 == 0) check_cancelled();
      const kernels::Wrap wrap = wrap_of(next);
      if (wrap.apex < 0) continue;
      --budget;
      const Simplex simplex = next.with_apex(wrap.apex, cage_.dimension);
      const bool is_delaunay = wrap.is_first && (next.is_delaunay || wrap.is_empty_behind);
      for (int corner = 0; corner <= cage_.dimension; ++corner) {
        const FaceSide own = next.face_of(simplex, wrap.apex, corner, cage_.dimension);
        closed.insert(own.key());
        // Delaunay simplices never overlap, so they get to fill the interior before the others use up the budget.
        const OpenFace beyond{own.other_side(), is_delaunay};
        if (closed.find(beyond.key())) continue;
        is_delaunay ? open.push_front(beyond) : open.push_back(beyond);
      }
    }
  }

  Verdicts verdicts;            // those that were not known earlier
  std::vector<uint64_t> found;  // the keys of the interior ones among them

 private:
  kernels::Wrap wrap_of(const OpenFace& open) {
    const std::optional<kernels::Wrap> known = ahead_.find(open.key());
    if (!known)
      return wrap_face(lifting_, open, open.is_delaunay, [&](const Simplex& simplex) { return fits(simplex, false); });
    if (known->apex >= 0) fits(open.with_apex(known->apex, cage_.dimension), true);
    return *known;
  }

  bool fits(const Simplex& simplex, bool is_sure) {
    const uint64_t key = key_of(simplex);
    if (const std::optional<bool> known = earlier_.find(key)) return *known;
    if (const std::optional<bool> known = verdicts.find(key)) return *known;
    const bool fits = is_sure || kernels::InteriorTest(cage_, simplex).passes();
    verdicts.insert(key, fits);
    if (fits) found.push_back(key);
    return fits;
  }

  kernels::CageView cage_;
  const Verdicts& earlier_;
  kernels::LiftingView lifting_;
  const kernels::WrappedFaces& ahead_;
};

}  // namespace

std::vector<Simplex> sampled_interior_simplices(const Domain& domain, const kernels::Surveyor& surveyor,
                                                int triangulations, int threads, size_t enough) {
  // In rounds of a fixed size, so that the result depends neither on the device nor on the number of threads.
  constexpr int kPerRound = 4;
  constexpr size_t kEnoughPerVertex = 100;
  enough = std::min(kEnoughPerVertex * domain.vertex_count(), enough);
  // One round of a small cage would leave most of a GPU idle.
  const int at_once = surveyor.is_gpu() && domain.vertex_count() < 300 ? 4 * kPerRound : kPerRound;
  std::vector<kernels::Lifting> liftings;
  std::vector<kernels::WrappedFaces> ahead;
  Verdicts verdicts;
  std::vector<uint64_t> keys;
  for (int first = 0; first < triangulations && keys.size() < enough; first += kPerRound) {
    if (first % at_once == 0) {
      liftings.resize(std::min(at_once, triangulations - first));
      parallel_for(liftings.size(), threads, [&](size_t index) { liftings[index] = lift(domain, first + index); });
      const Stage stage(kChoosingSimplices, surveyor.is_gpu());
      // A triangulation has up to eight simplices a vertex, each with four faces, and those that overlap it add more.
      constexpr size_t kFacesPerVertex = 64;
      ahead = surveyor.wrap_ahead(liftings, kFacesPerVertex * domain.vertex_count());
    }
    std::vector<std::optional<Wrapper>> wrappers(std::min(kPerRound, triangulations - first));
    parallel_for(wrappers.size(), threads, [&](size_t index) {
      const size_t own = first % at_once + index;
      Wrapper wrapper(domain, verdicts, liftings[own], ahead[own]);
      wrapper.triangulate();
      std::sort(wrapper.found.begin(), wrapper.found.end());
      wrappers[index].emplace(std::move(wrapper));
    });
    for (const std::optional<Wrapper>& wrapper : wrappers) {
      std::vector<uint64_t> both(keys.size() + wrapper->found.size());
      both.erase(std::ranges::set_union(keys, wrapper->found, both.begin()).out, both.end());
      keys = std::move(both);
    }
    for (const std::optional<Wrapper>& wrapper : wrappers) {
      if (first + kPerRound < triangulations && keys.size() < enough) verdicts.merge(wrapper->verdicts);
    }
  }
  std::vector<Simplex> simplices(keys.size());
  std::ranges::transform(keys, simplices.begin(), simplex_of);
  return simplices;
}

}  // namespace vbc
