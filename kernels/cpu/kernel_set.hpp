// The CPU kernels, compiled once for each instruction set and chosen at run time.
#pragma once

#include <span>
#include <vector>

#include "binding.hpp"
#include "common/adam.hpp"
#include "common/reweighing.hpp"
#include "cpu/group.hpp"

namespace vbc::kernels::cpu {

/// What a network's kernels read.
struct NetworkView {
  const NetworkLayout& layout;
  const float* parameters;
  const PackedMlp& mlp;
};

/// The same for the paper's formula.
struct FieldView {
  const Layout& layout;
  GeometryView geometry;
  const float* parameters;
  const PackedMlp& mlp;

  operator NetworkView() const { return {layout, parameters, mlp}; }
};

/// What Adam writes. It sums the gradients in a fixed order, so a run can be repeated, and clears them.
struct AdamView {
  const NetworkLayout& layout;
  float* parameters;
  float* mean;
  float* variance;
  PackedMlp& mlp;
  std::span<Gradient> gradients;
};

/// What the blend at nodes writes, and its backward pass reads.
struct NodeBlend {
  float* shares;  // w_j, for each of the graph's hits
  float* slopes;  // likewise d log(softplus) / d logit, if that is the activation
  Block* rows;    // the weights in the graph's first pattern; in the backward pass, the gradient for them
};

/// Where each block of each row of a pattern is. One that a row lacks is at `absent`: a spare block past all others,
/// which is zero in weights, and in gradients takes what is not wanted.
class BlockIndex {
 public:
  BlockIndex(const BlockPattern& pattern, int block_count, uint32_t absent)
      : width_(block_count), places_(pattern.size() * block_count, absent) {
    for (size_t row = 0; row < pattern.size(); ++row) {
      for (uint32_t at = pattern.starts[row]; at < pattern.starts[row + 1]; ++at)
        places_[row * width_ + pattern.entries[at]] = at;
    }
  }

  [[nodiscard]] const uint32_t* row(size_t index) const { return places_.data() + index * width_; }

 private:
  size_t width_;
  std::vector<uint32_t> places_;
};

struct KernelSet {
  const char* name;
  /// points → hits
  void (*lookup)(const GeometryView&, const Masking&, Group&);
  /// points → activation(0)
  void (*encode)(const NetworkView&, Tile&);
  /// activation(0) → activation(layer_count)
  void (*mlp)(const NetworkView&, Tile&);
  /// activation(layer_count), hits → weights
  void (*blend)(const FieldView&, Tile&, Group&);
  /// weights, samples → weight_gradients; returns the loss
  float (*difference_loss)(const GeometryView&, const EnergySpec&, const Tile&, Group&);
  /// weight_gradients → gradient(layer_count)
  void (*blend_backward)(const FieldView&, Tile&, Group&, Gradient&);
  /// gradient(layer_count) → gradient(0)
  void (*mlp_backward)(const NetworkView&, Tile&, Gradient&);
  void (*encode_backward)(const NetworkView&, Tile&, Gradient&);
  /// Updates the parameters that fall to one of the gradients. All may run at once.
  void (*adam)(const AdamView&, const AdamStep&, int part);

  /// activation(layer_count) of the nodes from `first` on → their rows
  void (*blend_nodes)(const FieldView&, const NodeGraph&, size_t first, Tile&, const NodeBlend&);
  /// their rows → gradient(layer_count)
  void (*blend_nodes_backward)(const FieldView&, const NodeGraph&, size_t first, Tile&, const NodeBlend&, Gradient&);
  /// Rows [first, last) of output = mixes · input.
  void (*sweep)(const SparseRows& mixes, const BlockIndex& from, const Block* input, const BlockPattern& to,
                Block* output, size_t first, size_t last);
  /// Returns one sample's energy, and adds to the gradient for the nodes' weights. `dense` has room for three times all
  /// blocks of columns.
  float (*sample_energy)(const EnergySpec&, const EnergySamples&, uint32_t index, const BlockIndex&,
                         const Block* weights, Block* gradient, Block* dense);

  /// activation(layer_count) → an output for each row
  void (*head)(const NetworkView&, Tile&, const HeadRows&, PerPoint* outputs);
  /// their gradients → gradient(layer_count)
  void (*head_backward)(const NetworkView&, Tile&, const HeadRows&, const PerPoint* gradients, Gradient&);
  /// Does the items [first, last) of a stage.
  void (*reweigh)(ReweighStage, const ReweighView&, size_t first, size_t last);

  Mixer mixer;
  int lanes;  // what the player's vectors of the same instruction set have

  /// Runs independent multiply-adds on registers and returns how many operations that was: the benchmarks' yardstick.
  double (*multiply_add_loop)(int rounds);
  /// Adds up an aligned array, likewise.
  float (*read_loop)(std::span<const float> values);
};

/// The sets that this processor can run, fastest first.
std::vector<const KernelSet*> supported_kernel_sets();

/// The fastest set, or the one that the environment variable VBC_SIMD names.
const KernelSet& default_kernel_set();

}  // namespace vbc::kernels::cpu
