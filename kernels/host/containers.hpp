// Arrays that start on a cache line, and a set of indices.
#pragma once

#include <bit>
#include <cstdint>
#include <cstring>
#include <new>
#include <vector>

namespace vbc::kernels {

template <class T>
struct CacheLineAllocator {
  using value_type = T;
  CacheLineAllocator() = default;
  template <class U>
  explicit CacheLineAllocator(const CacheLineAllocator<U>& /*other*/) {}
  T* allocate(size_t count) { return static_cast<T*>(::operator new (count * sizeof(T), std::align_val_t{64})); }
  void deallocate(T* memory, size_t /*count*/) { ::operator delete (memory, std::align_val_t{64}); }
  bool operator==(const CacheLineAllocator&) const = default;
};

template <class T>
using Aligned = std::vector<T, CacheLineAllocator<T>>;

/// A set of indices that costs one store to add to, and lists them in ascending order.
class IndexSet {
  // Not a char, whose stores the compiler would have to assume to change everything else.
  enum class Flag : uint8_t { clear, set };

 public:
  /// For inner loops: a copy of it stays in a register.
  struct Inserter {
    Flag* flags;
    void insert(size_t index) const { flags[index] = Flag::set; }
  };

  explicit IndexSet(size_t size) : flags_((size + 63) / 64 * 64) {}

  void insert(size_t index) { flags_[index] = Flag::set; }

  [[nodiscard]] Inserter inserter() { return {flags_.data()}; }

  /// Moves the whole set to `indices` and returns its size.
  int drain(int32_t* indices) {
    int count = 0;
    for (size_t word = 0; word < flags_.size() / 8; ++word) {
      for (uint64_t bytes = take_word(word); bytes != 0; bytes &= bytes - 1) {
        indices[count++] = static_cast<int32_t>(8 * word) + std::countr_zero(bytes) / 8;
      }
    }
    return count;
  }

  /// Moves the whole set to one bit an index.
  void drain_bits(uint64_t* words) {
    constexpr uint64_t kBytesToBits = 0x0102040810204080;
    for (size_t word = 0; word < flags_.size() / 64; ++word) {
      uint64_t bits = 0;
      for (size_t part = 0; part < 8; ++part) bits |= (take_word(8 * word + part) * kBytesToBits >> 56) << 8 * part;
      words[word] = bits;
    }
  }

 private:
  /// Empties indices 8·word to 8·word + 7; byte b of the result is 1 if 8·word + b was in the set.
  uint64_t take_word(size_t word) {
    uint64_t bytes = 0;
    std::memcpy(&bytes, &flags_[8 * word], 8);
    std::memset(&flags_[8 * word], 0, 8);
    return bytes;
  }

  Aligned<Flag> flags_;
};

}  // namespace vbc::kernels
