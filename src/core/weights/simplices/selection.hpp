// Pruning: which virtual simplices a model uses.
#pragma once

#include <vector>

#include "vbc/settings.hpp"
#include "weights/cage/domain.hpp"

namespace vbc {

struct Selection {
  std::vector<Simplex> simplices;
  std::vector<float> log_prior;  // a bias on each one's logit
  int64_t candidate_count = 0;
  bool all_interior_listed = true;
};

/// Chooses simplices as the settings say, then adds some wherever samples of the interior, or those of `mesh` that are
/// inside, lie in none.
Selection select_simplices(const Domain& domain, const kernels::Surveyor& surveyor, const Settings::Simplices& settings,
                           const std::vector<Vec3>& mesh, int threads);

}  // namespace vbc
