// The coordinates that users would otherwise choose. They are for comparison only.
#pragma once

#include <functional>
#include <span>

#include "vbc/model.hpp"
#include "weights/cage/domain.hpp"

namespace vbc::compare {

/// Points in the unit box → their weights, a column a point and a row for each of the domain's vertices.
using WeightsAt = std::function<Eigen::MatrixXf(std::span<const Vec3>)>;

WeightsAt model_field(const Model& model, const WeightOptions& options);

/// Floater, 2003; Floater, Kós and Reimers, 2005. For points off the boundary. The domain must outlive the field.
WeightsAt mean_value_field(const Domain& domain, int threads);

/// Joshi et al., 2007, solved by boundary elements, which need no mesh of the interior. For points inside.
/// Throws Error if the cage has too many faces for a dense solve, or passes through itself.
WeightsAt harmonic_field(const Domain& domain, int threads);

/// Lipman, Levin and Cohen-Or, 2008. They use the posed faces' normals too, so they are no weights, and the shape can
/// leave the cage. For points inside.
Eigen::Matrix3Xd deform_by_green(const Domain& domain, const std::vector<Vec3>& pose, std::span<const Vec3> points,
                                 int threads);

}  // namespace vbc::compare
