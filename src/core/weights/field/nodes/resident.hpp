// The host's part when a GPU links the nodes and averages between them: it describes them, and takes the odd point.
#pragma once

#include "weights/field/nodes/interpolator.hpp"

namespace vbc {

/// The mixes of some points as rows, and those of them that are `outside`.
kernels::Rows<kernels::MixTerm> mix_terms(const Interpolator& interpolator, std::span<const Vec3> points,
                                          InterpolationRequest request, std::vector<OutsidePoint>* outside = nullptr);

/// For points that are inside the cage. The interpolator must outlive it.
kernels::HostMixes mixes_inside(const Interpolator& interpolator, bool slopes, int threads);

kernels::NodeGraph link_on_device(const kernels::Formula& device, const RawFormula& formula,
                                  const Interpolator& interpolator, std::span<const Mirror> mirrors,
                                  std::vector<kernels::Float3> nodes, int threads);

/// `means` has no rows.
PointWeights weigh_on_device(const kernels::ResidentWeights& device, const Interpolator& interpolator,
                             const NodeWeights& means, std::span<const Vec3> points, bool slopes, int threads);

}  // namespace vbc
