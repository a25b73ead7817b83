// Sparse rows as a kernel reads them, in the memory of whichever device runs it. host/rows.hpp owns such rows.
#pragma once

#include "common/types.hpp"

namespace vbc::kernels {

/// An entry of a sparse matrix. In a row of weights, the column is a cage vertex.
struct alignas(8) Term {
  int32_t column;
  float value;
};

template <class Entry>
struct RowsView {
  /// One row's entries. Device code cannot use std::span.
  struct Row {
    const Entry *first, *last;

    [[nodiscard]] VBC_SHARED const Entry* begin() const { return first; }
    [[nodiscard]] VBC_SHARED const Entry* end() const { return last; }
    [[nodiscard]] VBC_SHARED int size() const { return static_cast<int>(last - first); }
  };

  const uint32_t* starts;
  const Entry* entries;

  [[nodiscard]] VBC_SHARED Row row(size_t index) const {
    return {entries + starts[index], entries + starts[index + 1]};
  }
};

}  // namespace vbc::kernels
