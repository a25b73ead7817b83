// A hash table from keys to flags, in one array. The standard one spends most of a triangulation's time allocating.
#pragma once

#include <bit>
#include <cstdint>
#include <optional>
#include <utility>
#include <vector>

namespace vbc {

/// Keys are below 2⁶².
class KeyTable {
 public:
  explicit KeyTable(size_t expected = 256) : words_(std::bit_ceil(2 * expected)) {}

  [[nodiscard]] std::optional<bool> find(uint64_t key) const {
    const uint64_t word = words_[place_of(key)];
    return word == 0 ? std::nullopt : std::optional((word & 1) != 0);
  }

  /// Returns whether the key is new. Only then does it get the flag.
  bool insert(uint64_t key, bool flag = false) {
    if (2 * count_ >= words_.size()) grow();
    uint64_t& word = words_[place_of(key)];
    if (word != 0) return false;
    word = key << 2 | 2 | (flag ? 1 : 0);
    ++count_;
    return true;
  }

  void merge(const KeyTable& other) {
    while (words_.size() < other.words_.size()) grow();  // or its keys, which come in order, would pile up
    for (const uint64_t word : other.words_) {
      if (word != 0) insert(word >> 2, (word & 1) != 0);
    }
  }

 private:
  [[nodiscard]] size_t place_of(uint64_t key) const {
    size_t place = key * 0x9e3779b97f4a7c15 >> (64 - std::countr_zero(words_.size()));
    while (words_[place] != 0 && words_[place] >> 2 != key) place = (place + 1) & (words_.size() - 1);
    return place;
  }

  void grow() {
    for (const uint64_t word : std::exchange(words_, std::vector<uint64_t>(4 * words_.size()))) {
      if (word != 0) words_[place_of(word >> 2)] = word;
    }
  }

  std::vector<uint64_t> words_;
  size_t count_ = 0;
};

}  // namespace vbc
