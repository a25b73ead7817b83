// The CPU kernels, compiled once for each instruction set and chosen at run time.
#pragma once

#include <span>
#include <vector>

#include "common/adam.hpp"
#include "cpu/group.hpp"

namespace vbc::kernels::cpu {

/// What the kernels read.
struct FieldView {
  const Layout& layout;
  GeometryView geometry;
  const float* parameters;
  const PackedMlp& mlp;
};

/// What Adam writes. It sums the gradients in a fixed order, so a run can be repeated, and clears them.
struct AdamView {
  const Layout& layout;
  float* parameters;
  float* mean;
  float* variance;
  PackedMlp& mlp;
  std::span<Gradient> gradients;
};

struct KernelSet {
  const char* name;
  /// points → hits
  void (*lookup)(const GeometryView&, const Masking&, Group&);
  /// points → activation(0)
  void (*encode)(const FieldView&, Tile&);
  /// activation(0) → activation(layer_count)
  void (*mlp)(const FieldView&, Tile&);
  /// activation(layer_count), hits → weights
  void (*blend)(const FieldView&, Tile&, Group&);
  /// weights, samples → weight_gradients; returns the loss
  float (*difference_loss)(const GeometryView&, const Smoothness&, const Tile&, Group&);
  /// weight_gradients → gradient(layer_count)
  void (*blend_backward)(const FieldView&, Tile&, Group&, Gradient&);
  /// gradient(layer_count) → gradient(0)
  void (*mlp_backward)(const FieldView&, Tile&, Gradient&);
  void (*encode_backward)(const FieldView&, Tile&, Gradient&);
  /// Updates the parameters that fall to one of the gradients. All may run at once.
  void (*adam)(const AdamView&, const AdamStep&, int part);
  /// Runs independent multiply-adds on registers and returns how many operations that was: the benchmarks' yardstick.
  double (*peak_probe)(int rounds);
  /// Adds up an aligned array, likewise.
  float (*read_probe)(std::span<const float> values);
};

/// The sets that this processor can run, fastest first.
std::vector<const KernelSet*> supported_kernel_sets();

/// The fastest set, or the one that the environment variable VBC_SIMD names.
const KernelSet& default_kernel_set();

}  // namespace vbc::kernels::cpu
