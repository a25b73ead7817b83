#pragma once

#include <cstring>
#include <optional>

#include "base/bytes/rig_bytes.hpp"
#include "base/geometry/geometry.hpp"
#include "binding/tiles/tile_bytes.hpp"
#include "host/rows.hpp"
#include "playing.hpp"
#include "tile_view.hpp"
#include "vbc/model.hpp"

namespace vbc {

/// Points in a caller's memory.
struct PointArray {
  char* data;
  size_t rows;
  int columns;
  size_t stride;  // in bytes
  bool is_double;

  /// Only an array of a matrix that is not const may be written.
  static PointArray of(const Points& points) {
    return {reinterpret_cast<char*>(const_cast<double*>(points.data())), static_cast<size_t>(points.rows()),
            static_cast<int>(points.cols()), points.cols() * sizeof(double), true};
  }

  [[nodiscard]] Vec3 get(size_t row) const { return is_double ? get_as<double>(row) : get_as<float>(row); }
  void set(size_t row, const Vec3& point) const { is_double ? set_as<double>(row, point) : set_as<float>(row, point); }

  /// As a vbc_play_input or a vbc_play_output.
  template <class Array>
  [[nodiscard]] Array as() const {
    return {rows > 0 ? data : nullptr, stride, columns, is_double ? 1 : 0};
  }

 private:
  // Through memcpy, since an interleaved buffer need not be aligned.
  template <class Number>
  [[nodiscard]] Vec3 get_as(size_t row) const {
    std::array<Number, 3> values{};
    std::memcpy(values.data(), data + row * stride, 2 * sizeof(Number));
    if (columns == 3) std::memcpy(&values[2], data + row * stride + 2 * sizeof(Number), sizeof(Number));
    return {values[0], values[1], values[2]};
  }
  template <class Number>
  void set_as(size_t row, const Vec3& point) const {
    const std::array values{static_cast<Number>(point.x()), static_cast<Number>(point.y()),
                            static_cast<Number>(point.z())};
    std::memcpy(data + row * stride, values.data(), 2 * sizeof(Number));
    if (columns == 3) std::memcpy(data + row * stride + 2 * sizeof(Number), &values[2], sizeof(Number));
  }
};

/// A point that follows the cage only in part, or not at all.
struct HeldPoint {
  uint32_t row;
  double share;   // that follows, which its weights sum to
  Vec3 position;  // at rest, in the columns of the bound points
};

struct BindingData {
  /// The tiles must be sound, and for that cage.
  BindingData(Cage own_cage, std::shared_ptr<const TileBytes> own_tiles);

  [[nodiscard]] size_t size() const { return playable.vertex_count; }
  [[nodiscard]] player::TileView view() const { return player::TileView(playable.data); }

  Cage cage;
  std::shared_ptr<const TileBytes> tiles;
  vbc_playable playable;
  OutsideReport outside = {};
  std::vector<HeldPoint> held = {};                      // by ascending row
  double falloff = 0;                                    // that gave them their shares
  std::shared_ptr<const kernels::Deformer> on_gpu = {};  // if that is to play it
  std::vector<std::string> notices = {};
  RigBytes rig = {};
};

/// As Model::bind, for a binding that is played whole and then dropped. It is a little quicker to make.
Binding bind_for_one_use(const Model& model, const Points& points, const WeightOptions& options);

/// Rows by the domain's vertices → a matrix with a column for each of the user's.
Weights to_matrix(const kernels::SparseRows& rows, const Cage& cage);

/// The weights that are not zero.
size_t weight_count(const BindingData& binding);

struct FrameArrays {
  PointArray normals, tangents;
};

// As Binding's functions. The pose must have been checked, and so must the shape of `deformed`. They allocate nothing.
void deform_array(const BindingData& binding, const PointArray& pose, const PointArray& deformed, int threads);
void jacobian_array(const BindingData& binding, const PointArray& pose, const vbc_play_output& jacobians, int threads);
void turn_arrays(const BindingData& binding, const PointArray& pose, FrameArrays rest, FrameArrays turned, int threads);

/// Runs a job for all of the binding's points.
void play_whole(const BindingData& binding, vbc_play_job job, int threads);
void play_whole_on_gpu(const BindingData& binding, const vbc_play_job& job);

}  // namespace vbc
