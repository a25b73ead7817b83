// Room for a vector for each cage vertex during one frame. A frame must not allocate, and an engine's fibre has little
// stack, so a small cage uses the stack and a large one borrows from its binding.
#pragma once

#include <array>
#include <list>
#include <mutex>
#include <vector>

#include "common/types.hpp"

namespace vbc {

class ScratchPool {
 public:
  static constexpr size_t kMostOnStack = 512;

  /// It has room for one frame at a time, and grows once for each further frame that runs at the same time.
  explicit ScratchPool(size_t count) : count_(count) {
    if (count > kMostOnStack) idle_.emplace_back(count);
  }

  class Loan {
   public:
    explicit Loan(ScratchPool& pool) : pool_(pool) {
      if (pool.count_ <= kMostOnStack) return;
      const std::lock_guard lock(pool.mutex_);
      if (pool.idle_.empty()) pool.idle_.emplace_back(pool.count_);
      borrowed_.splice(borrowed_.end(), pool.idle_, pool.idle_.begin());
    }
    Loan(const Loan&) = delete;
    Loan& operator=(const Loan&) = delete;
    ~Loan() {
      if (borrowed_.empty()) return;
      const std::lock_guard lock(pool_.mutex_);
      pool_.idle_.splice(pool_.idle_.end(), borrowed_);
    }

    [[nodiscard]] kernels::Float3* data() { return borrowed_.empty() ? on_stack_.data() : borrowed_.front().data(); }

   private:
    ScratchPool& pool_;
    std::list<std::vector<kernels::Float3>> borrowed_;
    std::array<kernels::Float3, kMostOnStack> on_stack_;
  };

 private:
  size_t count_;
  std::mutex mutex_;
  std::list<std::vector<kernels::Float3>> idle_;
};

}  // namespace vbc
