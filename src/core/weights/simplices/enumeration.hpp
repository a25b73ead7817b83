// The interior simplices that pruning chooses from: those of the paper's equations 4 and 9 that stay inside the cage.
#pragma once

#include <optional>
#include <vector>

#include "weights/cage/domain.hpp"

namespace vbc {

/// The name of the stage, on either device.
constexpr const char* kChoosingSimplices = "choosing simplices";

/// Every interior simplex, ascending; nothing if more than `limit` would have to be tried.
std::optional<std::vector<Simplex>> all_interior_simplices(const Domain& domain, const kernels::Surveyor& surveyor,
                                                           int64_t limit, int threads);

/// The simplices of some Delaunay-like triangulations of the cage, each under a random metric; ascending.
/// Their number grows with the cage's vertices, however many interior simplices there are.
std::vector<Simplex> sampled_interior_simplices(const Domain& domain, const kernels::Surveyor& surveyor,
                                                int triangulations, int threads, size_t enough = 120'000);

}  // namespace vbc
