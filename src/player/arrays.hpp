// The caller's arrays, and the cage's motions as the tiles need them.
#pragma once

#include "numbers.hpp"

namespace vbc::player {

/// A vbc_play_input or vbc_play_output with its defaults filled in.
struct Array {
  char* data = nullptr;
  size_t stride = 0;
  int columns = 0;
  bool is_double = false;

  Array() = default;
  template <class Given>
  Array(const Given& given, int usual_columns)
      : data(static_cast<char*>(const_cast<void*>(static_cast<const void*>(given.data)))),
        columns(given.columns != 0 ? given.columns : usual_columns),
        is_double(given.is_double != 0) {
    stride = given.stride != 0 ? given.stride : width();
  }

  [[nodiscard]] VBC_SHARED size_t width() const { return static_cast<size_t>(columns) * (is_double ? 8 : 4); }
  [[nodiscard]] bool has(int least, int most) const {
    return data != nullptr && columns >= least && columns <= most && stride >= width();
  }
  [[nodiscard]] bool is_finite(size_t rows) const {
    for (size_t row = 0; row < rows; ++row) {
      if (!(is_double ? are_moderate_doubles : are_moderate_floats)(data + row * stride, columns)) return false;
    }
    return true;
  }
  [[nodiscard]] VBC_SHARED double get(size_t row, int column) const {
    return is_double ? read<double>(data + row * stride, column) : read<float>(data + row * stride, column);
  }
  VBC_SHARED void set(size_t row, int column, double value) const {
    is_double ? write(data + row * stride, column, value)
              : write(data + row * stride, column, static_cast<float>(value));
  }
};

/// For each column of the mesh, the column of an array of cage vertices, or -1. They differ only for a flat cage.
struct CageAxes {
  CageAxes(const kernels::TilesHeader& header, int cage_columns) {
    for (int axis = 0; axis < cage_columns; ++axis) {
      if (cage_columns == static_cast<int>(header.columns)) {
        of[axis] = axis;
      } else if (axis < 2) {
        const auto in_space = static_cast<int>(header.axes[axis]);
        of[cage_columns == 2 ? in_space : axis] = cage_columns == 2 ? axis : in_space;
      }
    }
  }

  int of[3] = {-1, -1, -1};
};

/// The motion of each cage vertex, less a common shift that keeps single precision exact far from the origin. They are
/// kept on the stack. In a large cage, each is worked out on first use, and vertices take turns in the places.
class Motions {
 public:
  struct alignas(16) Motion {
    float x, y, z;
    uint32_t vertex;
  };

  Motions(const TileView& view, const Array& pose, bool are_given)
      : view_(view), pose_(pose), axes_(view.header, pose.columns), are_given_(are_given) {
    double squared = 0;
    for (int axis = 0; axis < 3; ++axis) {
      shift[axis] = static_cast<float>(whole(0, axis));
      squared += static_cast<double>(shift[axis]) * shift[axis];
    }
    // Without a shift, what follows only vertices that are still stays exactly where it is.
    if (!(squared > 4 * view.header.size * view.header.size)) shift[0] = shift[1] = shift[2] = 0;
    for (Motion& own : kept_) own.vertex = UINT32_MAX;
    for (uint32_t vertex = 0; holds_all() && vertex <= view.header.cage_count; ++vertex) of(vertex);
  }

  [[nodiscard]] VBC_SHARED bool holds_all() const { return view_.header.cage_count < kPlaces; }
  /// Only if it holds all.
  [[nodiscard]] VBC_SHARED const Motion* all() const { return kept_; }

  VBC_SHARED const Motion& of(uint32_t vertex) {
    Motion& own = kept_[vertex % kPlaces];
    if (own.vertex != vertex) [[unlikely]] {
      own = {static_cast<float>(whole(vertex, 0) - shift[0]), static_cast<float>(whole(vertex, 1) - shift[1]),
             static_cast<float>(whole(vertex, 2) - shift[2]), vertex};
    }
    return own;
  }

  float shift[3];

 private:
  static constexpr size_t kPlaces = 512;

  [[nodiscard]] VBC_SHARED double whole(uint32_t vertex, int axis) const {
    if (vertex == view_.header.cage_count || axes_.of[axis] < 0) return 0;
    const double posed = pose_.get(vertex, axes_.of[axis]), rest = view_.cage(vertex, axis);
    if (are_given_) return posed;
    // A cage of floats is at rest where it has the rounded coordinates.
    return posed - (pose_.is_double ? rest : static_cast<float>(rest));
  }

  const TileView& view_;
  Array pose_;
  CageAxes axes_;
  bool are_given_;
  Motion kept_[kPlaces];
};

}  // namespace vbc::player
