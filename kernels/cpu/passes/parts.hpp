// Lets a fast core help a slow one, without making sums depend on timing. Each thread's work is cut into a large part
// and a few small ones, each with a gradient of its own, and whoever is free first takes a small one.
#pragma once

#include <array>
#include <atomic>
#include <cstdint>
#include <utility>
#include <vector>

namespace vbc::kernels::cpu {

class Parts {
 public:
  Parts() = default;
  /// Beyond 16 threads, the further gradients would cost more than they save.
  explicit Parts(int threads)
      : threads_(threads),
        per_thread_(threads > 1 && threads <= 16 ? static_cast<int>(kStarts.size()) : 1),
        claims_(count()) {}

  [[nodiscard]] int count() const { return threads_ * per_thread_; }
  [[nodiscard]] int thread_of(int part) const { return part / per_thread_; }
  [[nodiscard]] int first_of(int thread) const { return thread * per_thread_; }

  /// Which of its thread's `size` items a part has.
  [[nodiscard]] std::pair<int, int> range(int part, int size) const {
    const int index = part % per_thread_;
    return {static_cast<int>(kStarts[index] * size),
            index + 1 == per_thread_ ? size : static_cast<int>(kStarts[index + 1] * size)};
  }

  /// Before the threads start.
  void next_round() { ++round_; }

  /// Every thread calls this once a round. Together they run each part once.
  template <class Work>
  void run(int thread, const Work& work) {
    for (int part = first_of(thread); part < first_of(thread + 1); ++part) {
      if (claim(part)) work(part);
    }
    for (int turn = 1; turn < threads_; ++turn) {
      const int other = (thread + turn) % threads_;
      for (int part = first_of(other + 1) - 1; part > first_of(other); --part) {
        if (claim(part)) work(part);
      }
    }
  }

 private:
  static constexpr std::array kStarts{0.0, 0.7, 0.82, 0.92};

  struct alignas(64) Claim {
    std::atomic<uint64_t> round = 0;
  };

  bool claim(int part) { return claims_[part].round.exchange(round_, std::memory_order_relaxed) != round_; }

  int threads_ = 0, per_thread_ = 1;
  uint64_t round_ = 0;
  std::vector<Claim> claims_;
};

}  // namespace vbc::kernels::cpu
