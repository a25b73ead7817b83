#include "weights/field/reweighed/reweighing.hpp"

#include "device/devices.hpp"

namespace vbc {

using kernels::kGroupSize;

Reweighing Reweighing::untrained(const Domain& domain, int cells, uint64_t seed) {
  const int levels = cells < 24 ? 2 : cells < 48 ? 3 : 4;
  const NetworkShape shape{.dimension = domain.dimension(),
                           .outputs = domain.vertex_count(),
                           .leaky_slope = 0.2,
                           .levels = levels,
                           .coarsest = cells >> (levels - 1),
                           .finest = cells,
                           .has_splines = true};
  return {shape, {initial_parameters(make_layout(shape), seed), {}, {}}};
}

Reweigher::Reweigher(const Domain& domain, const Reweighing& reweighing, Compute chosen)
    : bench(make_backend(chosen)->workbench(chosen.threads)),
      network(bench->network(make_layout(reweighing.shape), reweighing.state)),
      arrays(*bench) {
  std::vector<kernels::Float3> singles(domain.vertex_count());
  std::ranges::transform(domain.vertices(), singles.begin(), to_float);
  vertices = arrays.copy(singles);
}

ReweighedPoints::ReweighedPoints(Reweigher& reweigher, const kernels::GroupChunk& given, std::span<const Vec3> points)
    : reweigher_(reweigher), slots_(kGroupSize * given.group_count()), arrays_(*reweigher.bench) {
  for (size_t slot = 0; slot < slots_.size(); ++slot)
    slots_[slot] = to_float(points[given.rows[std::min(slot, given.rows.size() - 1)]]);
  view_.group_count = static_cast<uint32_t>(given.group_count());
  view_.vertices = reweigher.vertices;
  view_.points = arrays_.copy(slots_);
  view_.rows = {arrays_.copy(given.starts), arrays_.copy(given.vertices)};
  view_.given = arrays_.copy(given.values);
  for (kernels::PerPoint** array : {&view_.logits, &view_.weights, &view_.gradients})
    *array = arrays_.zeros<kernels::PerPoint>(given.values.size());
  for (kernels::PerPoint3** array : {&view_.centres, &view_.tilts})
    *array = arrays_.zeros<kernels::PerPoint3>(given.group_count());
}

kernels::NetworkInputs ReweighedPoints::inputs() const {
  return {static_cast<uint32_t>(slots_.size()), reinterpret_cast<const float*>(view_.points), view_.rows};
}

void ReweighedPoints::forward(Tilt tilt) {
  // The weights are off by about half of this, as a share.
  view_.tolerance = tilt == Tilt::exact ? 3e-7F : 1e-3F;
  reweigher_.network->forward(inputs(), view_.logits);
  reweigher_.bench->run(kernels::ReweighStage::tilt, view_);
}

void ReweighedPoints::backward() {
  reweigher_.bench->run(kernels::ReweighStage::tilt_backward, view_);
  reweigher_.network->backward(inputs(), view_.gradients);
}

void ReweighedPoints::replace(std::span<const kernels::Float3> slots, std::span<const kernels::PerPoint> given) {
  reweigher_.bench->upload(slots.data(), slots.size_bytes(), const_cast<kernels::Float3*>(view_.points));
  reweigher_.bench->upload(given.data(), given.size_bytes(), const_cast<kernels::PerPoint*>(view_.given));
}

void ReweighedPoints::download_weights(std::span<kernels::PerPoint> weights) const {
  reweigher_.bench->download(view_.weights, weights.size_bytes(), weights.data());
}

kernels::GroupChunk weigh_in_one_chunk(const Field& field, std::span<const Vec3> points, Compute chosen) {
  const std::vector<uint32_t> order = morton_order(points);
  std::vector<Vec3> sorted(points.size());
  for (size_t rank = 0; rank < order.size(); ++rank) sorted[rank] = points[order[rank]];
  kernels::GroupChunk whole;
  for (const kernels::GroupChunk& chunk : field.weigh(sorted, chosen, false).weights.chunks) {
    VBC_ASSERT(whole.rows.size() % kGroupSize == 0);
    for (const uint32_t rank : chunk.rows) whole.rows.push_back(order[rank]);
    for (size_t group = 0; group < chunk.group_count(); ++group) {
      for (size_t at = chunk.starts[group]; at < chunk.starts[group + 1]; ++at)
        whole.add(chunk.vertices[at], chunk.values[at]);
      whole.end_group();
    }
  }
  return whole;
}

}  // namespace vbc
