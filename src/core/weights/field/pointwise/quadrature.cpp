#include "weights/field/pointwise/quadrature.hpp"

#include <array>
#include <utility>

#include "common/lattice.hpp"

namespace vbc {
namespace {

using kernels::Float3;
using kernels::LatticeSite;

/// Numbers sites in the order in which they first appear. Open addressing: this is the inner loop of binding.
class SiteTable {
 public:
  explicit SiteTable(std::vector<Float3>& positions) : positions_(positions), slots_(size_t{1} << bits_) {}

  int32_t index_of(LatticeSite site) {
    Slot* slot = find(site);
    if (slot->index >= 0) return slot->index;
    *slot = {site, static_cast<int32_t>(positions_.size())};
    positions_.push_back(site.position());
    if (4 * positions_.size() > slots_.size()) grow();
    return static_cast<int32_t>(positions_.size() - 1);
  }

 private:
  struct Slot {
    LatticeSite site{};
    int32_t index = -1;
  };

  Slot* find(LatticeSite site) {
    const uint64_t hash = static_cast<uint64_t>(site.x) * 0x9e3779b97f4a7c15ULL ^
                          static_cast<uint64_t>(site.y) * 0xbf58476d1ce4e5b9ULL ^
                          static_cast<uint64_t>(site.z) * 0x94d049bb133111ebULL;
    for (size_t at = hash >> (64 - bits_);; at = (at + 1) & (slots_.size() - 1)) {
      Slot& slot = slots_[at];
      if (slot.index < 0 || (slot.site.x == site.x && slot.site.y == site.y && slot.site.z == site.z)) return &slot;
    }
  }

  void grow() {
    bits_ += 2;
    for (const Slot& slot : std::exchange(slots_, std::vector<Slot>(size_t{1} << bits_))) {
      if (slot.index >= 0) *find(slot.site) = slot;
    }
  }

  std::vector<Float3>& positions_;
  int bits_ = 10;
  std::vector<Slot> slots_;
};

/// In separate loops, each of which the processor can run ahead in.
void add_lattice_mix(const kernels::Ball& ball, int dimension, SiteTable& table, kernels::SparseRows& mixes) {
  constexpr size_t kMostSites = 1000;  // a window is at most 8.5 spacings across in 3D, and 15 in 2D
  std::array<LatticeSite, kMostSites> sites;
  std::array<Float3, kMostSites> offsets;
  std::array<float, kMostSites> bumps;
  size_t count = 0;
  kernels::LatticeWindow(ball, dimension).for_each_site([&](LatticeSite site, Float3 offset, float bump) {
    sites[count] = site;
    offsets[count] = offset;
    bumps[count++] = bump;
  });
  kernels::BumpMoments moments;
  for (size_t at = 0; at < count; ++at) moments.add(offsets[at], bumps[at]);
  const kernels::BumpMoments::Tilt tilt = moments.tilt();
  const size_t first = mixes.entry_count();
  mixes.entries.resize(first + count);
  for (size_t at = 0; at < count; ++at) mixes.entries[first + at].value = tilt.coefficient(offsets[at], bumps[at]);
  for (size_t at = 0; at < count; ++at) mixes.entries[first + at].column = table.index_of(sites[at]);
}

}  // namespace

Quadrature build_quadrature(std::span<const kernels::Ball> balls, int dimension) {
  Quadrature quadrature;
  SiteTable table(quadrature.sites);
  for (const kernels::Ball& ball : balls) {
    if (ball.radius == 0) {
      quadrature.mixes.add({static_cast<int32_t>(quadrature.sites.size()), 1});
      quadrature.sites.push_back(ball.centre);
    } else {
      add_lattice_mix(ball, dimension, table, quadrature.mixes);
    }
    quadrature.mixes.end_row();
  }
  return quadrature;
}

}  // namespace vbc
