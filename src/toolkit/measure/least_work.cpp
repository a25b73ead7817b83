#include "measure/least_work.hpp"

namespace vbc {
namespace {

double ratio(size_t above, size_t below) {
  return static_cast<double>(above) / static_cast<double>(std::max<size_t>(below, 1));
}

}  // namespace

LeastWork::LeastWork(const kernels::Layout& layout, const kernels::NodeGraph& graph,
                     const kernels::EnergySamples& samples, const BindingData& binding)
    : width_(layout.width),
      products_(width_ * (layout.layers[0].inputs + (layout.layer_count - 1) * width_)),
      corners_(1 << layout.dimension),
      blocks_(graph.block_count),
      levels_(std::log2(2 * kernels::kBlockSize * blocks_) / 2),
      hits_(ratio(graph.hits.entry_count(), graph.size())),
      terms_(ratio(graph.sweep.entry_count(), graph.size())),
      values_(ratio(kernels::kBlockSize * graph.patterns.back().entry_count(), graph.size())),
      weights_(ratio(weight_count(binding), binding.size())),
      bytes_(ratio(binding.tiles->view().size(), binding.size())) {
  const auto values_of = [](const kernels::BlockPattern& pattern, int32_t source) {
    return source < 0 ? 1 : kernels::kBlockSize * pattern.row(source).size();
  };
  // Backward, a sweep needs the same products as forward.
  for (size_t layer = 1; layer < graph.patterns.size(); ++layer) {
    for (const kernels::Term term : graph.sweep.entries)
      swept_ += ratio(values_of(graph.patterns[layer - 1], term.column), graph.size() * (graph.patterns.size() - 1));
  }
  for (const kernels::SlopeTerm& term : samples.terms.entries)
    sampled_ += ratio(values_of(graph.patterns.back(), term.source), samples.samples.size());
}

LeastWork::Cost LeastWork::of(std::string_view kernel) const {
  // A search goes down a tree at least once, and ends at some facets, vertices or patches.
  const auto search = [&](double descents, double items) {
    return Cost{100 * descents * levels_ + 60 * items, sizeof(kernels::QuadBranch) * descents * levels_ + 84 * items};
  };
  constexpr double kFacetsAtCorners = 20;
  const std::initializer_list<std::pair<std::string_view, Cost>> costs{
      {"judge cells", search(3, 3)},
      {"find foreign patches", search(1, terms_)},
      {"test simplices", search(2, kFacetsAtCorners)},
      {"open facets", {20, 60}},
      {"wrap faces", search(4, kFacetsAtCorners + 4)},
      {"test the cover", search(1, 1)},
      {"bound simplices", {6, 48}},
      {"find simplices", {110 * hits_, 170 * hits_}},
      {"mark corners", {4 * hits_, 44 * hits_ + blocks_}},
      {"mirror patterns", {values_, 3 * blocks_}},
      {"list blocks", {blocks_, blocks_ + values_ / 4}},
      {"join patterns", {terms_, 5 * terms_}},
      {"set slots", {4 * hits_, 52 * hits_}},
      {"pair mirror images", {values_, 4 * values_}},
      {"plan mixes", {30 * terms_, 60 * terms_}},
      {"gather mixes", {250 * terms_, 80 * terms_}},
      {"tilt mixes", {200 * terms_, 52 * terms_}},
      {"join mixes", {terms_, 40 * terms_}},
      {"make the sweep's rows", {3 * terms_, 28 * terms_}},
      {"key terms", {terms_, 20 * terms_}},
      {"transpose the sweep", {terms_, 28 * terms_}},
      {"draw samples", {40, 28}},
      {"list slopes", {5 * terms_, 36 * terms_}},
      {"measure samples", {1, 32}},
      {"encode points", {2 * corners_, 4 * corners_}},
      {"run the MLP", {2 * products_, 8 * width_}},
      {"blend at nodes", {(2 * width_ + 23) * hits_, (4 * width_ + 32) * hits_}},
      {"average mirror images", {2, 24}},
      {"sweep the nodes", {2 * swept_, 4 * swept_}},
      {"measure the energy", {12 * sampled_, 12 * sampled_}},
      {"add gradients", {1, 12}},
      {"run the blend at nodes backward", {(4 * width_ + 11) * hits_, (12 * width_ + 32) * hits_}},
      {"run the MLP backward", {4 * products_, 16 * width_}},
      {"run the encoding backward", {2 * corners_, 8 * corners_}},
      {"run Adam", {12, 32}},
      {"trim weights", {9 * values_, 8 * values_}},
      {"list vertices", {blocks_, blocks_ + 8 * weights_}},
      {"combine weights", {8 * terms_, 4 * terms_}},
      {"play a binding", {6 * weights_, bytes_ + 12}}};
  const auto* found = std::ranges::find(costs, kernel, &std::pair<std::string_view, Cost>::first);
  return found != costs.end() ? found->second : Cost{0, 0};
}

}  // namespace vbc
