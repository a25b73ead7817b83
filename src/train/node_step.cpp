#include "train/node_step.hpp"

#include <utility>

#include "field/energy_samples.hpp"

namespace vbc {

NodeStep::NodeStep(const ModelData& model, kernels::Backend& backend, int sample_rounds, uint64_t seed, int threads)
    : model_(model),
      graph_(model.graph(threads)),
      training_(backend.train_nodes(graph_)),
      sample_rounds_(sample_rounds),
      seed_(seed),
      threads_(threads) {}

void NodeStep::begin() {
  weights_.reset();
  gradient_.clear();
  training_->forward();
}

void NodeStep::add_energy(const kernels::EnergySpec& spec, uint32_t step) {
  if (!has_samples_)
    training_->set_samples(
        std::make_shared<const kernels::EnergySamples>(draw_energy_samples(model_, sample_rounds_, seed_, threads_)));
  has_samples_ = true;
  training_->add_energy(spec, step);
}

Interpolation NodeStep::interpolate(std::span<const Vec3> points) {
  if (!weights_) weights_ = model_.read_nodes(*graph_, training_->weights(), threads_);
  return model_.interpolator().interpolate(points, {.node_weights = &*weights_, .threads = threads_});
}

void NodeStep::add_gradient(const kernels::cpu::GroupedRows& mixes, const kernels::SparseRows& gradient) {
  using kernels::kBlockSize;
  using BlockValues = Eigen::Array<float, kBlockSize, 1>;
  const kernels::BlockPattern& pattern = graph_->patterns.back();
  gradient_.resize(pattern.blocks.size());
  const kernels::SparseRows rows = ungroup(mixes, threads_);
  const std::vector<int32_t>& column_of = model_.columns().of_vertex;
  std::vector<float> dense(static_cast<size_t>(graph_->block_count) * kBlockSize);
  for (size_t row = 0; row < rows.size(); ++row) {
    for (size_t at = gradient.starts[row]; at < gradient.starts[row + 1]; ++at)
      dense[column_of[gradient.vertices[at]]] = gradient.values[at];
    for (size_t entry = rows.starts[row]; entry < rows.starts[row + 1] && rows.vertices[entry] >= 0; ++entry) {
      const int32_t node = rows.vertices[entry];
      const float share = rows.values[entry];
      for (size_t at = pattern.starts[node]; at < pattern.starts[node + 1]; ++at)
        BlockValues::Map(gradient_[at].at) += share * BlockValues::Map(&dense[size_t{pattern.blocks[at]} * kBlockSize]);
    }
    for (const int32_t vertex : gradient.vertices_of(row)) dense[column_of[vertex]] = 0;
  }
}

void NodeStep::end() {
  if (!gradient_.empty()) training_->add_gradient(gradient_);
  training_->backward();
}

}  // namespace vbc
