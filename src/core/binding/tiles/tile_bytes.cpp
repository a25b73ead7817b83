#include "binding/tiles/tile_bytes.hpp"

#include <cstdlib>
#include <cstring>
#include <new>

#include "vbc/binding.hpp"

namespace vbc {
namespace {

constexpr size_t kCacheLine = 64;

vbc_allocator callers_allocator{};

}  // namespace

void set_allocator(const vbc_allocator& allocator) {
  if ((allocator.allocate == nullptr) != (allocator.release == nullptr))
    throw Error("an allocator needs both of its functions");
  callers_allocator = allocator;
}

TileBytes::TileBytes() : allocator_(callers_allocator) {}

TileBytes::~TileBytes() {
  if (allocator_.release == nullptr) {
    std::free(block_);
  } else if (block_ != nullptr) {
    allocator_.release(allocator_.user, block_, capacity_);
  }
}

void TileBytes::append(std::string_view bytes) {
  if (bytes.empty()) return;
  if (size_ + bytes.size() > capacity_) set_capacity(size_ + size_ / 2 + bytes.size());
  std::memcpy(data_ + size_, bytes.data(), bytes.size());
  size_ += bytes.size();
}

void TileBytes::set_capacity(size_t capacity) {
  if (capacity == capacity_) return;
  if (allocator_.allocate != nullptr) {
    auto* block = static_cast<char*>(allocator_.allocate(allocator_.user, capacity, kCacheLine));
    if (block == nullptr) throw std::bad_alloc();
    if (block_ != nullptr) {
      std::memcpy(block, data_, size_);
      allocator_.release(allocator_.user, block_, capacity_);
    }
    block_ = data_ = block;
  } else {
    const ptrdiff_t skipped = data_ - block_;
    auto* block = static_cast<char*>(std::realloc(block_, capacity + kCacheLine));
    if (block == nullptr) throw std::bad_alloc();
    block_ = block;
    data_ = block + (0 - reinterpret_cast<uintptr_t>(block)) % kCacheLine;
    if (data_ != block + skipped) std::memmove(data_, block + skipped, size_);
  }
  capacity_ = capacity;
}

}  // namespace vbc
