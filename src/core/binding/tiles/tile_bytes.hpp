// The memory of a binding. It comes from the caller's allocator, if there is one.
#pragma once

#include <string_view>

#include "vbc/player.h"

namespace vbc {

/// Bytes that start on a cache line. Without an allocator they grow in place, so a large binding is never held twice.
class TileBytes {
 public:
  TileBytes();
  TileBytes(const TileBytes&) = delete;
  TileBytes& operator=(const TileBytes&) = delete;
  ~TileBytes();

  void append(std::string_view bytes);
  template <class Array>
  void append_array(const Array& values) {
    append({reinterpret_cast<const char*>(values.data()), values.size() * sizeof(values[0])});
  }
  /// Makes room for just that many bytes in all, which must be no fewer than it has.
  void set_capacity(size_t capacity);

  [[nodiscard]] char* data() { return data_; }
  [[nodiscard]] std::string_view view() const { return {data_, size_}; }

 private:
  vbc_allocator allocator_;
  char *block_ = nullptr, *data_ = nullptr;
  size_t size_ = 0, capacity_ = 0;
};

}  // namespace vbc
