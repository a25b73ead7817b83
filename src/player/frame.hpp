// Plays the visits of one window, as the paper's equation 1 says. It is compiled once for each width of vector.
#pragma once

#include "arrays.hpp"
#include "lanes.hpp"

namespace vbc::player {

/// What a job does in one window. The arrays start at the vertex `first`, which like `count` is within the window.
struct WindowJob {
  size_t window;
  uint32_t first, count;
  Array positions, normals, tangents, jacobians, rest_normals, rest_tangents;
  bool motions_only;
  bool is_whole = false;  // it has all of the window
};

template <int kWidth>
class WindowPlayer {
  using Wide = Lanes<kWidth>;
  using Floats = typename Wide::Floats;
  using Vector = kernels::Triple<Floats>;
  /// Enough vectors at once to hide the latency of a multiply-add, and few enough to stay in registers.
  static constexpr int kParts = kWidth == 16 ? 1 : 2;

  struct alignas(64) Column {
    float at[kTileLanes];
  };

 public:
  VBC_SHARED WindowPlayer(const TileView& view, Motions& motions, const WindowJob& job)
      : view_(view), motions_(motions), job_(job) {}

  VBC_SHARED void run() {
    const bool turns = job_.normals.data != nullptr || job_.tangents.data != nullptr || job_.jacobians.data != nullptr;
    uint32_t summed = UINT32_MAX;
    for (size_t index = view_.first_visit(job_.window), last = view_.first_visit(job_.window + 1); index < last;
         ++index) {
      const char* visit = view_.at(view_.sections.visits) + index * sizeof(Visit);
      if (!choose_rows(visit + offsetof(Visit, targets))) continue;
      // The sums come between these stores and the loads that want them, which then need not wait.
      gather(job_.rest_normals, normals_);
      gather(job_.rest_tangents, tangents_);
      if (read<uint32_t>(visit) != summed) {
        const TileRecord tile = view_.tile(summed = read<uint32_t>(visit));
        if (motions_.holds_all()) {
          sum(tile, turns, [all = motions_.all()](size_t vertex) -> const Motions::Motion& { return all[vertex]; });
        } else {
          sum(tile, turns, [this](uint32_t vertex) -> const Motions::Motion& { return motions_.of(vertex); });
        }
      }
      if (job_.positions.data != nullptr) write_positions();
      if (job_.normals.data != nullptr) turn<true>(normals_);
      if (job_.tangents.data != nullptr) turn<false>(tangents_);
      scatter(normals_, job_.normals);
      scatter(tangents_, job_.tangents);
      if (job_.jacobians.data != nullptr) write_jacobians();
    }
  }

 private:
  template <class Number>
  static VBC_SHARED void read_lanes(const char* values, Floats& result) {
    if constexpr (sizeof(Number) == 2) {
      Wide::template widen<Number>(values, result);
    } else {
      std::memcpy(&result, values, sizeof result);
    }
  }
  /// By its address as a number, since it may be past the binding's end.
  static VBC_SHARED void read_ahead(const char* values) {
    const uintptr_t ahead = reinterpret_cast<uintptr_t>(values) + 3072;
    prefetch(reinterpret_cast<const void*>(ahead));  // NOLINT(performance-no-int-to-ptr)
  }
  static VBC_SHARED void load(const Column& column, int lane, Floats& values) {
    std::memcpy(&values, column.at + lane, sizeof values);
  }
  static VBC_SHARED void load(const Column* columns, int lane, Vector& vector) {
    load(columns[0], lane, vector.x);
    load(columns[1], lane, vector.y);
    load(columns[2], lane, vector.z);
  }
  static VBC_SHARED void store(const Vector& vector, Column* columns, int lane) {
    std::memcpy(columns[0].at + lane, &vector.x, sizeof vector.x);
    std::memcpy(columns[1].at + lane, &vector.y, sizeof vector.y);
    std::memcpy(columns[2].at + lane, &vector.z, sizeof vector.z);
  }

  /// Returns whether any lane's vertex is in the job's range.
  VBC_SHARED bool choose_rows(const char* targets) {
    targets_ = targets;
    if (job_.is_whole) {
      // Adding one to each lane's low 15 bits carries only where all of them are set.
      constexpr uint64_t kOnes = 0x0001000100010001, kTops = kOnes << 15;
      uint64_t missing = 0;
      VBC_UNROLL_BY(4)
      for (int word = 0; word < 4; ++word)
        missing |= ((read<uint64_t>(targets, word) & ~kTops) + kOnes) & read<uint64_t>(targets, word);
      is_full_ = (missing & kTops) == 0;
      return true;
    }
    is_full_ = false;
    for (int lane = 0; lane < kTileLanes; ++lane) {
      if (row(lane) < job_.count) return true;
    }
    return false;
  }

  /// Counted from the job's first.
  [[nodiscard]] VBC_SHARED uint32_t row(int lane) const { return read<uint16_t>(targets_, lane) - job_.first; }

  template <class MotionOf>
  VBC_SHARED void sum(const TileRecord& tile, bool turns, const MotionOf& motion_of) {
    if (job_.positions.data != nullptr)
      tile.is_narrow() ? move<uint16_t>(tile, motion_of) : move<float>(tile, motion_of);
    if (turns)
      view_.header.is_compact != 0 ? differentiate<int16_t>(tile, motion_of) : differentiate<float>(tile, motion_of);
  }

  /// Each lane has one sum, in the order of the cage's vertices. The zeros that a point has for its tile's other
  /// vertices then change no bit, so equal points move alike in any tile.
  template <class Number, class MotionOf>
  VBC_SHARED void move(const TileRecord& tile, const MotionOf& motion_of) {
    const char *columns = view_.columns(tile.first_column), *weights = view_.unit(tile.weights_unit());
    const float step = sizeof(Number) == 2 ? kernels::kWeightStep : 1;
    for (int lane = 0; lane < kTileLanes; lane += kParts * kWidth) {
      Vector sums[kParts] = {};
      for (size_t entry = 0, count = tile.weights(); entry < count; ++entry) {
        const Motions::Motion& motion = motion_of(read<uint16_t>(columns, entry));
        read_ahead(weights + sizeof(Number) * entry * kTileLanes);
        VBC_UNROLL_BY(2)
        for (int part = 0; part < kParts; ++part) {
          Floats weight;
          read_lanes<Number>(weights + sizeof(Number) * (entry * kTileLanes + lane + part * kWidth), weight);
          sums[part].add(weight, motion.x, motion.y, motion.z);
        }
      }
      VBC_UNROLL_BY(2)
      for (int part = 0; part < kParts; ++part)
        store({sums[part].x * step, sums[part].y * step, sums[part].z * step}, motion_, lane + part * kWidth);
    }
    rest_ = view_.unit(tile.first_unit);
  }

  template <class Number, class MotionOf>
  VBC_SHARED void differentiate(const TileRecord& tile, const MotionOf& motion_of) {
    constexpr bool kIsCompact = sizeof(Number) == 2;
    const char *columns = view_.columns(tile.gradient_columns(kIsCompact)), *scales = view_.unit(tile.gradients_unit());
    const char* slopes = scales + (kIsCompact ? 2 * kTileUnit : 0);
    for (int lane = 0; lane < kTileLanes; lane += kWidth) {
      Vector sums[3] = {};
      for (size_t entry = 0; entry < tile.gradient_count; ++entry) {
        const Motions::Motion& motion = motion_of(read<uint16_t>(columns, entry));
        VBC_UNROLL_BY(3)
        for (int axis = 0; axis < 3; ++axis) {
          if (!kIsCompact || axis < 2) read_ahead(slopes + sizeof(Number) * 3 * entry * kTileLanes + 64 * axis);
          Floats slope;
          read_lanes<Number>(slopes + sizeof(Number) * ((3 * entry + axis) * kTileLanes + lane), slope);
          sums[axis].add(slope, motion.x, motion.y, motion.z);
        }
      }
      Floats scale = Floats{} + 1.0F;
      if (kIsCompact) read_lanes<float>(scales + sizeof(float) * lane, scale);
      store({sums[0].x * scale + 1.0F, sums[0].y * scale, sums[0].z * scale}, jacobian_[0], lane);
      store({sums[1].x * scale, sums[1].y * scale + 1.0F, sums[1].z * scale}, jacobian_[1], lane);
      store({sums[2].x * scale, sums[2].y * scale, sums[2].z * scale + 1.0F}, jacobian_[2], lane);
    }
  }

  template <bool kIsNormal>
  VBC_SHARED void turn(Column* directions) {
    for (int lane = 0; lane < kTileLanes; lane += kWidth) {
      Vector rest, a, b, c;
      load(directions, lane, rest);
      load(jacobian_[0], lane, a);
      load(jacobian_[1], lane, b);
      load(jacobian_[2], lane, c);
      const Vector turned = kIsNormal ? rest.as_normal(a, b, c) : rest.times(a, b, c);
      const Floats squared = turned.x * turned.x + turned.y * turned.y + turned.z * turned.z;
      const auto is_long = squared > kernels::kLeastSquaredLength;
      Floats scale = squared + kernels::kLeastSquaredLength * 1e-7F;
      Wide::normaliser(scale);
      store({is_long ? turned.x * scale : rest.x, is_long ? turned.y * scale : rest.y,
             is_long ? turned.z * scale : rest.z},
            directions, lane);
      if constexpr (!kIsNormal) {  // under a mirror, the bitangent goes to the other side
        Floats side;
        load(directions[3], lane, side);
        Vector::flip_if_mirrored(a, b, c, side);
        std::memcpy(directions[3].at + lane, &side, sizeof side);
      }
    }
  }

  VBC_SHARED void write_positions() {
    const char* rest = job_.motions_only ? reinterpret_cast<const char*>(zeros_) : rest_;
    if (job_.positions.is_double) {
      alignas(64) double placed[3][kTileLanes];
      for (int axis = 0; axis < 3; ++axis) {
        const double shift = motions_.shift[axis], origin = job_.motions_only ? 0 : view_.header.origin[axis];
        VBC_SIMD_LOOP
        for (int lane = 0; lane < kTileLanes; ++lane)
          placed[axis][lane] =
              (motion_[axis].at[lane] + shift) + (read<float>(rest, axis * kTileLanes + lane) + origin);
      }
      const auto value = [&](int axis, int lane) { return placed[axis][lane]; };
      return job_.positions.columns == 3 ? scatter_as<double, 3>(value, job_.positions)
                                         : scatter_as<double, 2>(value, job_.positions);
    }
    Column placed[4];
    for (int axis = 0; axis < 3; ++axis) {
      const float shift = motions_.shift[axis];
      const auto origin = static_cast<float>(job_.motions_only ? 0 : view_.header.origin[axis]);
      for (int lane = 0; lane < kTileLanes; lane += kWidth) {
        Floats motion, start;
        load(motion_[axis], lane, motion);
        read_lanes<float>(rest + sizeof(float) * (axis * kTileLanes + lane), start);
        const Floats end = ((motion + shift) + start) + origin;
        std::memcpy(placed[axis].at + lane, &end, sizeof end);
      }
    }
    const auto value = [&](int axis, int lane) { return placed[axis].at[lane]; };
    job_.positions.columns == 3 ? scatter_as<float, 3>(value, job_.positions)
                                : scatter_as<float, 2>(value, job_.positions);
  }

  VBC_SHARED void write_jacobians() {
    const auto size = static_cast<int>(view_.header.columns);
    for (int lane = 0; lane < kTileLanes; ++lane) {
      for (int axis = 0; axis < size && row(lane) < job_.count; ++axis) {
        for (int column = 0; column < size; ++column)
          job_.jacobians.set(row(lane), size * axis + column, jacobian_[column][axis].at[lane]);
      }
    }
  }

  /// Calls visit(lane, the address of its vertex) for the lanes in the job's range.
  template <class Visitor>
  VBC_SHARED void for_each_row(const Array& array, const Visitor& visitor) const {
    char* const data = array.data;
    const size_t stride = array.stride, count = job_.count;
    if (is_full_) {
      const char* const targets = targets_;
      VBC_UNROLL_BY(16)
      for (int lane = 0; lane < kTileLanes; ++lane) visitor(lane, data + read<uint16_t>(targets, lane) * stride);
      return;
    }
    VBC_UNROLL_BY(1)
    for (int lane = 0; lane < kTileLanes; ++lane) {
      if (row(lane) < count) visitor(lane, data + row(lane) * stride);
    }
  }

  template <class Number, int kColumns, class Value>
  VBC_SHARED void scatter_as(const Value& value, const Array& array) const {
    for_each_row(array, [&](int lane, char* target) {
      VBC_UNROLL_BY(4)
      for (int axis = 0; axis < kColumns; ++axis) write<Number>(target, axis, value(axis, lane));
    });
  }

  template <class Number, int kColumns>
  VBC_SHARED void gather_as(const Array& array, Column* columns) const {
    for_each_row(array, [&](int lane, const char* source) {
      VBC_UNROLL_BY(4)
      for (int axis = 0; axis < kColumns; ++axis)
        columns[axis].at[lane] = static_cast<float>(read<Number>(source, axis));
    });
  }

  VBC_SHARED void scatter(const Column* columns, const Array& array) const {
    if (array.data == nullptr) return;
    const auto value = [&](int axis, int lane) { return columns[axis].at[lane]; };
    if (array.columns == 3)
      return array.is_double ? scatter_as<double, 3>(value, array) : scatter_as<float, 3>(value, array);
    if (array.columns == 4 && !array.is_double) return scatter_as<float, 4>(value, array);
    for (int lane = 0; lane < kTileLanes; ++lane) {
      for (int axis = 0; axis < array.columns && row(lane) < job_.count; ++axis)
        array.set(row(lane), axis, value(axis, lane));
    }
  }

  VBC_SHARED void gather(const Array& array, Column* columns) const {
    if (array.data == nullptr) return;
    if (array.columns == 3)
      return array.is_double ? gather_as<double, 3>(array, columns) : gather_as<float, 3>(array, columns);
    if (array.columns == 4 && !array.is_double) return gather_as<float, 4>(array, columns);
    columns[2] = {};
    for (int lane = 0; lane < kTileLanes; ++lane) {
      for (int axis = 0; axis < array.columns && row(lane) < job_.count; ++axis)
        columns[axis].at[lane] = static_cast<float>(array.get(row(lane), axis));
    }
  }

  const TileView view_;
  Motions& motions_;
  const WindowJob job_;
  const char *rest_ = nullptr, *targets_ = nullptr;
  bool is_full_ = false;
  Column motion_[3] = {}, jacobian_[3][3] = {}, normals_[4] = {}, tangents_[4] = {};
  const Column zeros_[3] = {};
};

}  // namespace vbc::player
