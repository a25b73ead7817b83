// The order in which a tile of points goes through the kernels, for a field that is looked up at any point.
// `lap(stage)` is called after each, for the benchmarks' clock.
#pragma once

#include "cpu/kernel_set.hpp"

namespace vbc::kernels::cpu {

enum class Stage { sample, encode, mlp, lookup, blend, loss, blend_backward, mlp_backward, encode_backward, adam };

struct Untimed {
  void operator()(Stage /*stage*/) const {}
};

/// A thread's working memory.
struct Workspace {
  explicit Workspace(const FieldView& field) : tile(field.layout), group(field.geometry.vertex_count) {}

  Tile tile;
  Group group;
};

/// Adds the gradient for the samples that the tile has drawn, and returns their loss.
template <class Lap = Untimed>
double smoothness_passes(const KernelSet& kernels, const FieldView& field, const EnergySpec& spec, Workspace& space,
                         Gradient& gradient, const Lap& lap = {}) {
  auto& [tile, group] = space;
  double loss = 0;
  kernels.encode(field, tile);
  lap(Stage::encode);
  kernels.mlp(field, tile);
  lap(Stage::mlp);
  for (int first = 0; first < tile.count; first += points_per_group(spec)) {
    group.take_points(tile, first, points_per_group(spec));
    kernels.lookup(field.geometry, {.mollifier = spec.mollifier, .exact = false}, group);
    lap(Stage::lookup);
    kernels.blend(field, tile, group);
    lap(Stage::blend);
    loss += kernels.difference_loss(field.geometry, spec, tile, group);
    lap(Stage::loss);
    kernels.blend_backward(field, tile, group, gradient);
    lap(Stage::blend_backward);
  }
  kernels.mlp_backward(field, tile, gradient);
  lap(Stage::mlp_backward);
  kernels.encode_backward(field, tile, gradient);
  lap(Stage::encode_backward);
  return loss;
}

}  // namespace vbc::kernels::cpu
