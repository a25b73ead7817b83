// The order in which a tile goes through the kernels. `lap(stage)` is called after each, for the benchmarks' clock.
#pragma once

#include "cpu/kernel_set.hpp"

namespace vbc::kernels::cpu {

enum class Stage { sample, encode, mlp, lookup, blend, loss, blend_backward, mlp_backward, encode_backward, adam };

struct Untimed {
  void operator()(Stage /*stage*/) const {}
};

/// A thread's working memory.
struct Workspace {
  explicit Workspace(const FieldView& field) : tile(field.layout), group(field.layout, field.geometry.vertex_count) {}

  Tile tile;
  Group group;
};

/// Calls `use` each time that the workspace's group has its weights.
template <class Use, class Lap = Untimed>
void forward_pass(const KernelSet& kernels, const FieldView& field, const Masking& masking, int group_size,
                  Workspace& space, const Use& use, const Lap& lap = {}) {
  kernels.encode(field, space.tile);
  lap(Stage::encode);
  kernels.mlp(field, space.tile);
  lap(Stage::mlp);
  for (int first = 0; first < space.tile.count; first += group_size) {
    space.group.take_points(space.tile, first, group_size);
    kernels.lookup(field.geometry, masking, space.group);
    lap(Stage::lookup);
    kernels.blend(field, space.tile, space.group);
    lap(Stage::blend);
    use();
  }
}

/// `set_gradients` fills the group's weight_gradients.
template <class SetGradients, class Lap = Untimed>
void both_passes(const KernelSet& kernels, const FieldView& field, const Masking& masking, int group_size,
                 Workspace& space, Gradient& gradient, const SetGradients& set_gradients, const Lap& lap = {}) {
  const auto turn_back = [&] {
    set_gradients();
    lap(Stage::loss);
    kernels.blend_backward(field, space.tile, space.group, gradient);
    lap(Stage::blend_backward);
  };
  forward_pass(kernels, field, masking, group_size, space, turn_back, lap);
  kernels.mlp_backward(field, space.tile, gradient);
  lap(Stage::mlp_backward);
  kernels.encode_backward(field, space.tile, gradient);
  lap(Stage::encode_backward);
}

/// Adds the gradient for the samples that the tile has drawn, and returns their loss.
template <class Lap = Untimed>
double smoothness_passes(const KernelSet& kernels, const FieldView& field, const Smoothness& spec, Workspace& space,
                         Gradient& gradient, const Lap& lap = {}) {
  double loss = 0;
  const auto add_loss = [&] { loss += kernels.difference_loss(field.geometry, spec, space.tile, space.group); };
  both_passes(kernels, field, {.mollifier = spec.mollifier, .exact = false}, points_per_group(spec), space, gradient,
              add_loss, lap);
  return loss;
}

}  // namespace vbc::kernels::cpu
