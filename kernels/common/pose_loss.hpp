// The ARAP and fitting losses of the formula at some nodes, with their gradients. A point's posed position is a
// fixed mix of the posed nodes and cage vertices, so no point's weights are ever formed.
#pragma once

#include "common/adam.hpp"
#include "common/nodes.hpp"
#include "common/rows_view.hpp"

namespace vbc::kernels {

/// A point, and the neighbours that are measured against it. They are its members, from `first` up to `last`.
struct PoseCell {
  uint32_t first, last;
  float factor;       // on the ARAP energy of its spokes, or on the point's distance from its target
  float ring_factor;  // on the squared change of its Laplacian, or in fitting of that one's length
};

/// A rotation as a unit quaternion, or all zeros before the first step.
struct Rotation {
  Float3 axis;
  float cosine;
};

struct VectorMoments {
  Float3 mean;
  float variance;  // one for the whole vector, so that no axis is special
};

/// The logarithm of a mesh vertex's rotation, which the paper's ARAP trains. Only some steps draw that vertex.
struct TrainedTurn {
  Float3 log;
  VectorMoments moments;
  float steps;
};

/// One weight of a node, as an offset into the values of all nodes' rows.
struct NodeWeight {
  uint32_t node, offset;
};

/// The arrays of Float3 have a value for each pose, side by side, unless they say otherwise.
struct CellsView {
  uint32_t dimension, pose_count, cell_count;
  uint32_t stride;  // floats from one point's poses to the next one's, and likewise for members
  const PoseCell* cells;
  const int32_t* members;  // each is a point
  const Float3* spokes;    // for ARAP, each member's offset from its cell's first at rest; one for all poses
  Float3 *points, *member_gradients;
  Rotation* rotations;  // of each cell

  [[nodiscard]] VBC_SHARED Float3 point_of(size_t member, uint32_t pose) const {
    return in(points, members[member])[pose];
  }
  [[nodiscard]] VBC_SHARED Float3& gradient_of(size_t member, uint32_t pose) const {
    return in(member_gradients, member)[pose];
  }
  [[nodiscard]] VBC_SHARED Float3* in(Float3* array, size_t item) const {
    return reinterpret_cast<Float3*>(reinterpret_cast<float*>(array) + item * stride);
  }
};

struct PoseView : CellsView {
  uint32_t node_count, column_count, point_count;
  bool fits;       // else the loss is ARAP
  float rounding;  // in fitting, distances below this count quadratically

  RowsView<uint16_t> pattern;              // of the nodes' rows
  RowsView<Term> mixes, mixes_transposed;  // points by sources; the sources are the nodes, then the cage's columns
  RowsView<Term> memberships;              // points by the cells' members
  const Float3* targets;                   // for fitting, each point's
  RowsView<NodeWeight> column_weights;     // for fitting, the weights that each column has

  const float* weights;  // the nodes'
  float* weight_gradients;
  Float3 *sources, *source_gradients, *point_gradients;
  VectorMoments* moments;  // of each column

  // Only where ARAP's rotations are trained.
  TrainedTurn* turns;          // of the mesh's vertices
  const int32_t* cell_turns;   // each cell's, which no other cell has
  const float* spoke_factors;  // each member's, in place of its cell's
  float turn_rate;

  [[nodiscard]] VBC_SHARED size_t at(uint32_t item, uint32_t pose) const { return size_t{item} * pose_count + pose; }
};

/// In the order in which they run. The items of one stage are independent of each other.
enum class PoseStage {
  pose_nodes,
  place_points,
  measure_cells,
  gather_points,
  gather_sources,
  reach_weights,
  move_cage
};
constexpr int kPoseStageCount = 7;

constexpr uint32_t item_count(const PoseView& view, PoseStage stage) {
  const uint32_t counts[kPoseStageCount] = {view.node_count,
                                            view.point_count,
                                            view.cell_count,
                                            view.point_count,
                                            view.node_count + view.column_count,
                                            view.node_count,
                                            view.fits ? view.column_count : 0};
  return counts[static_cast<int>(stage)];
}

VBC_SHARED Float3 rotate(const Rotation& rotation, Float3 vector) {
  const Float3 twice = 2 * cross(rotation.axis, vector);
  return vector + rotation.cosine * twice + cross(rotation.axis, twice);
}

/// Turns `rotation` towards the one nearest to the matrix with these columns (Müller et al., 2016). It starts from the
/// last step's result, so a few rounds do.
VBC_SHARED void refine_rotation(Float3 first, Float3 second, Float3 third, uint32_t dimension, Rotation& rotation) {
  const bool is_new = rotation.cosine == 0 && dot(rotation.axis, rotation.axis) == 0;
  // An exact half turn would have no slope at the identity.
  if (is_new) rotation = dimension == 2 ? Rotation{{0, 0, 0.28F}, 0.96F} : Rotation{{0.1F, 0.14F, 0.22F}, 0.96F};
  for (int round = 0; round < (is_new ? 40 : 2); ++round) {
    const Float3 x = rotate(rotation, {1, 0, 0}), y = rotate(rotation, {0, 1, 0}), z = cross(x, y);
    const Float3 torque = cross(x, first) + cross(y, second) + cross(z, third);
    const float squared = dot(torque, torque);
    float along = dot(x, first) + dot(y, second) + dot(z, third);
    // A long, thin cell would hardly turn about its length. So every other round takes the best angle about its axis.
    const bool is_exact = round % 2 == 1 && squared > 1e-30F;
    if (is_exact) {
      along -= (dot(torque, x) * dot(torque, first) + dot(torque, y) * dot(torque, second) +
                dot(torque, z) * dot(torque, third)) /
               squared;
    }
    const float length = sqrtf(along * along + squared);
    const Float3 half = 1 / ((is_exact ? 1.000001F * length + along : 2 * length) + 1e-30F) * torque;
    const Float3 axis = rotation.axis + rotation.cosine * half + cross(half, rotation.axis);
    const float cosine = rotation.cosine - dot(half, rotation.axis),
                scale = 1 / sqrtf(dot(axis, axis) + cosine * cosine);
    rotation = {scale * axis, scale * cosine};
  }
}

/// Returns a cell's ARAP energy, the paper's equation 18: Σ ‖posed spoke − R · spoke at rest‖². R is the best rotation,
/// so its own change adds nothing to the gradient. That energy lets a surface fold along its edges for free, so the sum
/// of the spokes counts as one more.
VBC_SHARED float measure_rigidity(const CellsView& view, uint32_t index, uint32_t pose) {
  const PoseCell cell = view.cells[index];
  const Float3 centre = view.point_of(cell.first, pose);
  Float3 first{}, second{}, third{}, posed_sum{}, rest_sum{};
  const auto add_spoke = [&](Float3 posed, Float3 rest) {
    first = first + rest.x * posed;
    second = second + rest.y * posed;
    third = third + rest.z * posed;
  };
  for (uint32_t at = cell.first + 1; at < cell.last; ++at) {
    const Float3 posed = view.point_of(at, pose) - centre;
    add_spoke(cell.factor * posed, view.spokes[at]);
    posed_sum = posed_sum + posed;
    rest_sum = rest_sum + view.spokes[at];
  }
  add_spoke(cell.ring_factor * posed_sum, rest_sum);
  Rotation rotation = view.rotations[size_t{index} * view.pose_count + pose];
  refine_rotation(first, second, third, view.dimension, rotation);
  view.rotations[size_t{index} * view.pose_count + pose] = rotation;
  const Float3 bend = posed_sum - rotate(rotation, rest_sum);
  float loss = cell.ring_factor * dot(bend, bend);
  Float3 total{};
  for (uint32_t at = cell.first + 1; at < cell.last; ++at) {
    const Float3 strain = view.point_of(at, pose) - centre - rotate(rotation, view.spokes[at]);
    loss += cell.factor * dot(strain, strain);
    total = total + (view.gradient_of(at, pose) = 2 * cell.factor * strain + 2 * cell.ring_factor * bend);
  }
  view.gradient_of(cell.first, pose) = -1 * total;
  return loss;
}

/// Returns a cell's part of the paper's equation 19, in which R is trained. It takes Adam's step for R too.
VBC_SHARED float measure_turned(const PoseView& view, uint32_t index, uint32_t pose) {
  const PoseCell cell = view.cells[index];
  TrainedTurn& turn = view.turns[view.at(view.cell_turns[index], pose)];
  const Float3 log = turn.log, centre = view.points[view.at(view.members[cell.first], pose)];
  const float squared = dot(log, log), angle = sqrtf(squared);
  const bool is_small = squared < 0.01F;  // where the closed forms lose their digits
  const float first = is_small ? 1 - squared / 6 : sinf(angle) / angle,
              second = is_small ? 0.5F - squared / 24 : (1 - cosf(angle)) / squared,
              third = is_small ? 1.0F / 6 - squared / 120 : (1 - first) / squared;
  float loss = 0;
  Float3 total{}, torque{};
  for (uint32_t at = cell.first + 1; at < cell.last; ++at) {
    const Float3 across = cross(log, view.spokes[at]),
                 turned = view.spokes[at] + first * across + second * cross(log, across);
    const Float3 strain = view.points[view.at(view.members[at], pose)] - centre - turned;
    const Float3 pull = view.member_gradients[view.at(at, pose)] = 2 * view.spoke_factors[at] * strain;
    loss += dot(pull, strain) / 2;
    total = total + pull;
    torque = torque + cross(pull, turned);
  }
  view.member_gradients[view.at(cell.first, pose)] = -1 * total;

  constexpr float kBeta1 = 0.9F, kBeta2 = 0.99F;
  const Float3 gradient = torque - second * cross(log, torque) + third * cross(log, cross(log, torque));
  VectorMoments& moments = turn.moments;
  turn.steps += 1;
  moments.mean = kBeta1 * moments.mean + (1 - kBeta1) * gradient;
  moments.variance = kBeta2 * moments.variance + (1 - kBeta2) * dot(gradient, gradient);
  const float spread = sqrtf(moments.variance / (1 - powf(kBeta2, turn.steps))) + 1e-15F;
  turn.log = log - view.turn_rate / ((1 - powf(kBeta1, turn.steps)) * spread) * moments.mean;
  return loss;
}

/// Returns a cell's part of the paper's equation 20: the distance of its first point from the target, and the Laplacian
/// term if it has neighbours.
VBC_SHARED float measure_fit(const PoseView& view, uint32_t index, uint32_t pose) {
  const PoseCell cell = view.cells[index];
  const size_t poses = view.pose_count, centre = view.members[cell.first] * poses + pose;
  Float3 own{}, wanted{};
  for (uint32_t at = cell.first + 1; at < cell.last; ++at) {
    own = own + (view.points[view.members[at] * poses + pose] - view.points[centre]);
    wanted = wanted + (view.targets[view.members[at] * poses + pose] - view.targets[centre]);
  }
  const float length = sqrtf(dot(own, own)), excess = length - sqrtf(dot(wanted, wanted));
  const Float3 pull = 2 * cell.ring_factor * excess * (1 / greater(length, 1e-20F) * own);
  for (uint32_t at = cell.first + 1; at < cell.last; ++at) view.member_gradients[at * poses + pose] = pull;
  const Float3 miss = view.points[centre] - view.targets[centre];
  const float distance = sqrtf(dot(miss, miss) + view.rounding * view.rounding);
  view.member_gradients[cell.first * poses + pose] =
      cell.factor / distance * miss - static_cast<float>(cell.last - cell.first - 1) * pull;
  return cell.factor * (distance - view.rounding) + cell.ring_factor * excess * excess;
}

VBC_SHARED Float3 multiply_row(const RowsView<Term>& matrix, uint32_t row, const Float3* input, size_t stride) {
  Float3 sum{};
  for (const Term term : matrix.row(row)) sum = sum + term.value * input[term.column * stride];
  return sum;
}

/// Calls visit(offset of a weight, its posed cage vertex) for each weight of a node.
template <class Visit>
VBC_SHARED void for_each_weight(const PoseView& view, uint32_t node, uint32_t pose, const Visit& visit) {
  for (size_t at = view.pattern.starts[node]; at < view.pattern.starts[node + 1]; ++at) {
    const Float3* cage =
        view.sources + (view.node_count + size_t{kBlockSize} * view.pattern.entries[at]) * view.pose_count + pose;
    for (size_t lane = 0; lane < kBlockSize; ++lane) visit(kBlockSize * at + lane, cage[lane * view.pose_count]);
  }
}

// The stages. Each does one item for one pose.

VBC_SHARED void pose_node(const PoseView& view, uint32_t node, uint32_t pose) {
  Float3 sum{};
  for_each_weight(view, node, pose, [&](size_t at, Float3 vertex) { sum = sum + view.weights[at] * vertex; });
  view.sources[view.at(node, pose)] = sum;
}

VBC_SHARED void place_point(const PoseView& view, uint32_t point, uint32_t pose) {
  view.points[view.at(point, pose)] = multiply_row(view.mixes, point, view.sources + pose, view.pose_count);
}

VBC_SHARED float measure_cell(const PoseView& view, uint32_t cell, uint32_t pose) {
  if (view.fits) return measure_fit(view, cell, pose);
  return view.turns != nullptr ? measure_turned(view, cell, pose) : measure_rigidity(view, cell, pose);
}

VBC_SHARED void gather_point(const PoseView& view, uint32_t point, uint32_t pose) {
  view.point_gradients[view.at(point, pose)] =
      multiply_row(view.memberships, point, view.member_gradients + pose, view.pose_count);
}

VBC_SHARED void gather_source(const PoseView& view, uint32_t source, uint32_t pose) {
  view.source_gradients[view.at(source, pose)] =
      multiply_row(view.mixes_transposed, source, view.point_gradients + pose, view.pose_count);
}

VBC_SHARED void reach_weights(const PoseView& view, uint32_t node, uint32_t pose) {
  // Weights sum to one, so a constant along a row changes nothing. Removing it saves single precision's digits.
  const Float3 gradient = view.source_gradients[view.at(node, pose)], centre = view.sources[view.at(node, pose)];
  if (dot(gradient, gradient) == 0) return;
  for_each_weight(view, node, pose,
                  [&](size_t at, Float3 vertex) { view.weight_gradients[at] += dot(gradient, vertex - centre); });
}

VBC_SHARED void move_cage_vertex(const PoseView& view, uint32_t column, uint32_t pose, const AdamStep& adam) {
  const size_t poses = view.pose_count, own = (view.node_count + column) * poses + pose;
  Float3 gradient = view.source_gradients[own];
  for (const NodeWeight weight : view.column_weights.row(column))
    gradient = gradient + view.weights[weight.offset] * view.source_gradients[weight.node * poses + pose];
  VectorMoments& moments = view.moments[column * poses + pose];
  moments.mean = adam.beta1 * moments.mean + (1 - adam.beta1) * gradient;
  moments.variance = adam.beta2 * moments.variance + (1 - adam.beta2) * dot(gradient, gradient);
  view.sources[own] = view.sources[own] - adam.rate / (sqrtf(moments.variance) + adam.epsilon) * moments.mean;
}

/// Does one item of a stage for all poses, and returns its part of the loss. `cage_step` moves the cages in fitting.
VBC_SHARED float run_pose_stage(const PoseView& view, PoseStage stage, uint32_t item, const AdamStep& cage_step) {
  float loss = 0;
  for (uint32_t pose = 0; pose < view.pose_count; ++pose) {
    // clang-format off
    switch (stage) {
      case PoseStage::pose_nodes:     pose_node(view, item, pose); break;
      case PoseStage::place_points:   place_point(view, item, pose); break;
      case PoseStage::measure_cells:  loss += measure_cell(view, item, pose); break;
      case PoseStage::gather_points:  gather_point(view, item, pose); break;
      case PoseStage::gather_sources: gather_source(view, item, pose); break;
      case PoseStage::reach_weights:  reach_weights(view, item, pose); break;
      case PoseStage::move_cage:      move_cage_vertex(view, item, pose, cage_step); break;
    }
    // clang-format on
  }
  return loss;
}

}  // namespace vbc::kernels
