#include "base/runtime/team.hpp"

#include <array>
#include <atomic>
#include <condition_variable>
#include <deque>
#include <mutex>
#include <thread>
#include <utility>
#include <vector>

#include "base/platform/system.hpp"
#include "base/runtime/traps.hpp"
#include "common/compiler.hpp"

namespace vbc {
namespace {

using namespace std::chrono_literals;

/// A flag that one thread raises and another waits for. Loops follow each other within microseconds, which is sooner
/// than a sleeping thread wakes, so a wait starts busy.
class alignas(64) Signal {
 public:
  void raise() {
    raised_ = true;
    if (!sleeping_) return;
    const std::lock_guard lock(mutex_);
    change_.notify_one();
  }

  /// Returns whether it was raised in time, and lowers it.
  bool wait_for(std::chrono::milliseconds limit) {
    if (wait_busily()) return raised_.exchange(false);
    std::unique_lock lock(mutex_);
    sleeping_ = true;
    change_.wait_for(lock, limit, [&] { return raised_.load(); });
    sleeping_ = false;
    return raised_.exchange(false);
  }

 private:
  using Clock = std::chrono::steady_clock;

  /// Returns whether it was raised. A yield that lasts long means that another program wants this core. Each further
  /// yield would give that one a whole time slice, whereas a sleeper is woken at once, so waits then sleep for a while.
  bool wait_busily() {
    Clock::time_point now = Clock::now();
    for (const Clock::time_point end = now + 500us; now < end;) {
      for (int spin = 0; spin < 64; ++spin) {
        if (raised_.load(std::memory_order_relaxed)) return true;
        relax_processor();
      }
      if (now < crowded_until_) break;
      std::this_thread::yield();
      const Clock::time_point before = std::exchange(now, Clock::now());
      if (now - before > 1ms) crowded_until_ = now + 50ms;
    }
    return false;
  }

  Clock::time_point crowded_until_;  // only the waiting thread uses it
  std::atomic<bool> raised_ = false, sleeping_ = false;
  std::mutex mutex_;
  std::condition_variable change_;
};

/// The threads that serve one caller at a time. A team is destroyed only on request: joining threads while a process
/// ends or a DLL unloads can deadlock. So it keeps its code from being unloaded under its threads.
class Team {
 public:
  Team() = default;
  Team(const Team&) = delete;
  Team& operator=(const Team&) = delete;
  ~Team() {
    task_ = nullptr;
    for (Signal& start : starts_) start.raise();
    for (std::thread& thread : threads_) thread.join();
    platform::release_own_module(module_);
  }

  void run(int count, Task task, void (*while_waiting)(void*), void* context) {
    const int helpers = hire(count - 1);
    task_ = task;
    context_ = context;
    busy_ = helpers;
    for (int helper = 0; helper < helpers; ++helper) starts_[helper].raise();
    task(context, 0);
    for (int index = helpers + 1; index < count; ++index) task(context, index);
    while (helpers > 0 && !finished_.wait_for(50ms)) while_waiting(context);
  }

  std::atomic<bool> is_taken = true;
  std::atomic<Team*> next = nullptr;

 private:
  /// Returns how many it has, which is fewer if the system allows no more threads.
  int hire(int wanted) {
    while (hired_ < wanted) {
      try {
        if (std::ssize(starts_) == hired_) starts_.emplace_back();
        threads_.emplace_back([this, &start = starts_.back(), index = hired_ + 1] { serve(start, index); });
        ++hired_;
      } catch (const std::exception&) {
        return hired_;
      }
    }
    return wanted;
  }

  void serve(Signal& start, int index) {
    const MaskedTraps traps;
    for (;;) {
      if (!start.wait_for(24h)) continue;
      if (task_ == nullptr) return;
      task_(context_, index);
      if (--busy_ == 0) finished_.raise();
    }
  }

  void* module_ = platform::hold_own_module();
  std::vector<std::thread> threads_;
  int hired_ = 0;
  Task task_ = nullptr;
  void* context_ = nullptr;
  std::deque<Signal> starts_;
  std::atomic<int> busy_ = 0;
  Signal finished_;
};

std::atomic<Team*> first_team = nullptr;

Team& take_team() {
  // The child of a fork has none of the threads, so it starts new teams.
  [[maybe_unused]] static const bool kIsReadyForForks = (platform::call_after_fork([] { first_team = nullptr; }), true);
  std::atomic<Team*>* link = &first_team;
  for (Team* spare = nullptr;;) {
    Team* team = *link;
    if (team == nullptr) {
      if (spare == nullptr) spare = new Team;
      if (link->compare_exchange_strong(team, spare)) return *spare;
    }
    if (spare == nullptr && !team->is_taken.exchange(true)) return *team;
    link = &team->next;
  }
}

}  // namespace

void dismiss_teams() {
  for (Team* team = first_team.exchange(nullptr); team != nullptr;) delete std::exchange(team, team->next);
}

void run_on_team(int count, Task task, void (*while_waiting)(void*), void* context) {
  Team& team = take_team();
  team.run(count, task, while_waiting, context);
  team.is_taken = false;
}

}  // namespace vbc
