// Plays a binding's tiles, as the paper's equation 1 says. A thread takes one lane of a visit for one instance, so half
// a warp reads each column of a tile in one piece.
#pragma once

#include "common/tiles.hpp"
#include "cuda/runtime/runtime.cuh"

namespace vbc::kernels::VBC_CUDA_NAMESPACE {

struct DeviceTiles {
  uint32_t cage_count, visit_count;
  bool is_compact;
  float size;
  Float3 origin;
  const char* units;
  const TileRecord* tiles;
  const Visit* visits;
  const uint16_t* columns;
  const uint32_t* visit_starts;  // the first vertex of each visit's window
  const Float3* cage;            // at rest
};

/// One instance's cage.
class CageMotions {
 public:
  __device__ CageMotions(const DeviceTiles& tiles, const DeviceFrame& frame, size_t instance)
      : tiles_(tiles),
        frame_(frame),
        posed_(frame.posed_cage.data + instance * frame.posed_cage.instance_stride),
        shift_(whole(0)) {
    if (!(dot(shift_, shift_) > 4 * tiles.size * tiles.size)) shift_ = {0, 0, 0};
  }

  /// As in the player, the motions are taken from a common shift.
  [[nodiscard]] __device__ Float3 of(uint32_t vertex) const { return whole(vertex) - shift_; }
  [[nodiscard]] __device__ Float3 shift() const { return shift_; }

 private:
  [[nodiscard]] __device__ Float3 whole(uint32_t vertex) const {
    if (vertex == tiles_.cage_count) return {0, 0, 0};
    const float* own = posed_ + vertex * frame_.posed_cage.stride;
    const Float3 posed{own[0], own[1], frame_.columns == 3 ? own[2] : 0};
    return frame_.motions_only ? posed : posed - tiles_.cage[vertex];
  }

  const DeviceTiles& tiles_;
  const DeviceFrame& frame_;
  const float* posed_;
  Float3 shift_;
};

template <class Number>
__device__ __forceinline__ float tile_value(const DeviceTiles& tiles, size_t unit, size_t row, int lane) {
  return static_cast<float>(reinterpret_cast<const Number*>(tiles.units + kTileUnit * unit)[row * kTileLanes + lane]);
}

__device__ __forceinline__ void write_vector(Triple<float> vector, int columns, float* target) {
  target[0] = vector.x;
  target[1] = vector.y;
  if (columns > 2) target[2] = vector.z;
}

__device__ __forceinline__ Triple<float> moved_point(const DeviceTiles& tiles, const TileRecord& tile, int lane,
                                                     const CageMotions& motions, bool motions_only) {
  Triple<float> sum{0, 0, 0};
  for (uint32_t entry = 0; entry < tile.weights(); ++entry) {
    const Float3 motion = motions.of(tiles.columns[tile.first_column + entry]);
    sum.add(tile.is_narrow() ? kWeightStep * tile_value<uint16_t>(tiles, tile.weights_unit(), entry, lane)
                             : tile_value<float>(tiles, tile.weights_unit(), entry, lane),
            motion.x, motion.y, motion.z);
  }
  Float3 point = Float3{sum.x, sum.y, sum.z} + motions.shift();
  const auto rest = [&](size_t axis) { return tile_value<float>(tiles, tile.first_unit, axis, lane); };
  if (!motions_only) point = point + Float3{rest(0), rest(1), rest(2)} + tiles.origin;
  return {point.x, point.y, point.z};
}

/// Sets the Jacobian's columns.
__device__ __forceinline__ void differentiate(const DeviceTiles& tiles, const TileRecord& tile, int lane,
                                              const CageMotions& motions, Triple<float> (&jacobian)[3]) {
  const size_t unit = tile.gradients_unit();
  const float scale = tiles.is_compact ? tile_value<float>(tiles, unit, 0, lane) : 1;
  for (size_t entry = 0; entry < tile.gradient_count; ++entry) {
    const Float3 motion = scale * motions.of(tiles.columns[tile.gradient_columns(tiles.is_compact) + entry]);
    VBC_UNROLL
    for (int axis = 0; axis < 3; ++axis) {
      jacobian[axis].add(tiles.is_compact ? tile_value<int16_t>(tiles, unit + 2, 3 * entry + axis, lane)
                                          : tile_value<float>(tiles, unit, 3 * entry + axis, lane),
                         motion.x, motion.y, motion.z);
    }
  }
  jacobian[0].x += 1;
  jacobian[1].y += 1;
  jacobian[2].z += 1;
}

__device__ __forceinline__ void turn_direction(const Triple<float> (&jacobian)[3], bool is_normal, const float* source,
                                               int columns, float* target) {
  const Triple<float> rest{source[0], source[1], columns > 2 ? source[2] : 0};
  const Triple<float> turned = is_normal ? rest.as_normal(jacobian[0], jacobian[1], jacobian[2])
                                         : rest.times(jacobian[0], jacobian[1], jacobian[2]);
  const float squared = turned.x * turned.x + turned.y * turned.y + turned.z * turned.z, scale = 1 / sqrtf(squared);
  if (columns == 4) {
    target[3] = source[3];
    Triple<float>::flip_if_mirrored(jacobian[0], jacobian[1], jacobian[2], target[3]);
  }
  write_vector(
      squared > kLeastSquaredLength ? Triple<float>{scale * turned.x, scale * turned.y, scale * turned.z} : rest,
      columns, target);
}

static __global__ void play_kernel(DeviceTiles tiles, DeviceFrame frame) {
  // Instances of one visit are neighbours, so a tile is read from memory once for all of them.
  const size_t index = thread_index() / kTileLanes / frame.instances,
               instance = thread_index() / kTileLanes % frame.instances;
  const auto lane = static_cast<int>(thread_index() % kTileLanes);
  if (index >= tiles.visit_count || tiles.visits[index].targets[lane] == kNoTarget) return;
  const size_t vertex = tiles.visit_starts[index] + tiles.visits[index].targets[lane];
  const auto place = [&](const vbc_cuda_array& array) {
    return array.data + instance * array.instance_stride + vertex * array.stride;
  };
  const TileRecord tile = tiles.tiles[tiles.visits[index].tile];
  const CageMotions motions(tiles, frame, instance);
  if (frame.positions.data != nullptr)
    write_vector(moved_point(tiles, tile, lane, motions, frame.motions_only), frame.columns, place(frame.positions));
  if (frame.normals.data == nullptr && frame.tangents.data == nullptr && frame.jacobians.data == nullptr) return;

  Triple<float> jacobian[3] = {};
  differentiate(tiles, tile, lane, motions, jacobian);
  if (frame.normals.data != nullptr)
    turn_direction(jacobian, true, frame.rest_normals.data + vertex * frame.rest_normals.stride, frame.columns,
                   place(frame.normals));
  if (frame.tangents.data != nullptr)
    turn_direction(jacobian, false, frame.rest_tangents.data + vertex * frame.rest_tangents.stride,
                   frame.tangent_columns, place(frame.tangents));
  if (frame.jacobians.data == nullptr) return;
  const auto [a, b, c] = jacobian;
  float* target = place(frame.jacobians);
  write_vector(frame.jacobians_by_column ? a : Triple<float>{a.x, b.x, c.x}, frame.columns, target);
  write_vector(frame.jacobians_by_column ? b : Triple<float>{a.y, b.y, c.y}, frame.columns, target + frame.columns);
  if (frame.columns == 3) write_vector(frame.jacobians_by_column ? c : Triple<float>{a.z, b.z, c.z}, 3, target + 6);
}

}  // namespace vbc::kernels::VBC_CUDA_NAMESPACE
