#include "weights/field/nodes/resident.hpp"

#include "vbc/watch.hpp"
#include "weights/field/nodes/sweeps.hpp"

namespace vbc {

kernels::Rows<kernels::MixTerm> mix_terms(const Interpolator& interpolator, std::span<const Vec3> points,
                                          InterpolationRequest request, std::vector<OutsidePoint>* outside) {
  const Stage stage("points at the boundary");
  request.keep_order = true;
  Interpolation result = interpolator.interpolate(points, request);
  if (outside != nullptr) *outside = std::move(result.outside);
  kernels::Rows<kernels::MixTerm> rows;
  for (const kernels::GroupChunk& chunk : result.mixes.chunks) {
    for (size_t row = 0; row < chunk.rows.size(); ++row) {
      const size_t group = row / kernels::kGroupSize, lane = row % kernels::kGroupSize;
      for (size_t at = chunk.starts[group]; at < chunk.starts[group + 1]; ++at) {
        const kernels::Sloped share{chunk.values[at].at[lane],
                                    request.slopes ? chunk.slopes[at].at(static_cast<int>(lane)) : kernels::Float3{}};
        if (share.value != 0 || dot(share.slope, share.slope) != 0) rows.add({chunk.vertices[at], share});
      }
      rows.end_row();
    }
  }
  return rows;
}

kernels::HostMixes mixes_inside(const Interpolator& interpolator, bool slopes, int threads) {
  return [&interpolator, slopes, threads](std::span<const uint32_t> indices, std::span<const kernels::Float3> points) {
    std::vector<Vec3> chosen;
    for (const uint32_t index : indices) chosen.push_back(to_double(points[index]));
    return mix_terms(interpolator, chosen, {.orderly = true, .threads = threads, .slopes = slopes});
  };
}

kernels::NodeGraph link_on_device(const kernels::Formula& device, const RawFormula& formula,
                                  const Interpolator& interpolator, std::span<const Mirror> mirrors,
                                  std::vector<kernels::Float3> nodes, int threads) {
  const Columns& columns = formula.columns();
  SweepPlan plan(formula, nodes, threads);
  kernels::NodeScene scene = formula_scene(*formula.shape(), nodes, threads);
  scene.mixing = interpolator.scene();
  scene.sweep_count = plan.count;
  scene.sweep_rate = plan.rate;
  scene.spokes = std::move(plan.spokes);
  scene.rims.resize(plan.rims.size());
  scene.host_mixes = mixes_inside(interpolator, false, threads);
  std::ranges::transform(plan.rims, scene.rims.begin(), to_float);
  for (const Mirror& mirror : mirrors) {
    std::vector<int32_t>& images = scene.mirrors.emplace_back();
    for (const int32_t vertex : columns.vertices) images.push_back(columns.of_vertex[mirror.vertices[vertex]]);
  }
  const Stage stage("linking the nodes", true);
  return link_scene(device, scene);
}

PointWeights weigh_on_device(const kernels::ResidentWeights& device, const Interpolator& interpolator,
                             const NodeWeights& means, std::span<const Vec3> points, bool slopes, int threads) {
  std::vector<kernels::Float3> singles(points.size());
  std::ranges::transform(points, singles.begin(), to_float);
  PointWeights result;
  const auto on_host = [&](std::span<const uint32_t> indices, std::span<const kernels::Float3> /*singles*/) {
    std::vector<Vec3> chosen;
    for (const uint32_t index : indices) chosen.push_back(points[index]);
    auto rows = mix_terms(interpolator, chosen, {.node_weights = &means, .threads = threads, .slopes = slopes},
                          &result.outside);
    for (OutsidePoint& point : result.outside) point.index = indices[point.index];
    return rows;
  };
  result.weights.chunks.push_back(device.weigh(singles, slopes, on_host));
  return result;
}

}  // namespace vbc
