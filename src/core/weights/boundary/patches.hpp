// The boundary as the weights see it. On a patch they are its corners' hat functions. Where patches overlap, each
// counts by its share, and the shares add up to one.
#pragma once

#include "common/mixing/patch.hpp"
#include "weights/cage/symmetry.hpp"

namespace vbc {

struct Patch {
  Facet corners;
  float share = 1;
  float radius = 0;        // of its influence on the inside
  bool two_sided = false;  // the inside is on both its sides
};

bool has_area(const Domain& domain, const Facet& facet);

/// The cage's facets that have an area.
std::vector<Patch> facet_patches(const Domain& domain);

/// The facets, the other diagonal of each flat quad, and the mirror images of all of these.
std::vector<Patch> symmetric_patches(const Domain& domain, const std::vector<Mirror>& mirrors);

/// The index of each patch's mirror image.
std::vector<int> patch_images(const std::vector<Patch>& patches, const Mirror& mirror, int dimension);

kernels::PatchShape patch_shape(const Domain& domain, const Patch& patch);

/// Around each patch, as far as its radius reaches.
BoxTree patch_tree(const Domain& domain, const std::vector<Patch>& patches);

}  // namespace vbc
