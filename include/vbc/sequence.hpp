#pragma once

#include <functional>

#include "vbc/types.hpp"

namespace vbc {

/// The frames of a mesh, which need not be in memory at once.
struct Sequence {
  explicit Sequence(int frame_count, std::function<Points(int frame)> frame_at)
      : count(frame_count), at(std::move(frame_at)) {}

  int count;
  std::function<Points(int frame)> at;
  double fps = 0;  ///< If its file tells.
};

}  // namespace vbc
