// What a thread is doing for vbc, which the tasks that it starts inherit.
#pragma once

#include <atomic>
#include <chrono>
#include <mutex>
#include <thread>
#include <vector>

#include "vbc/watch.hpp"

namespace vbc {

struct WatchState {
  std::function<bool(const Activity&)> callback;
  WatchState* outer = nullptr;
  std::thread::id owner = std::this_thread::get_id();
  std::atomic<const char*> phase = nullptr;
  std::atomic<double> done = -1;
  std::atomic<bool> cancelled = false;

  std::mutex turn;  // is held during the callback, and guards `due`
  std::chrono::steady_clock::time_point due = {};
  std::mutex notices_mutex;
  std::vector<std::string> notices;
};

struct Context {
  WatchState* watch = nullptr;
  bool in_task = false;          // parallel loops then run on this thread alone
  bool in_callers_task = false;  // of a ParallelFor, whose caller may never run one itself
  bool ignores_watcher = false;
  ProfileState* profile = nullptr;
};

// The libraries beside the core share these through its exports.

/// This thread's. Never keep the reference across run_tasks, after which a fibre may be on another thread.
VBC_API Context& thread_context();

/// As check_cancelled, but it returns whether the work is cancelled.
VBC_API bool is_cancelled();

/// For work that has found its own way to stop. The Watcher is asked anew from then on.
VBC_API void clear_cancellation();

/// Gives the Watcher a sentence for the user.
VBC_API void notify(std::string notice);

/// While it lives, nothing on this thread or in its tasks is cancelled. It guards work that must not be left half done.
class Uncancellable {
 public:
  explicit Uncancellable(bool applies = true) : before_(thread_context().ignores_watcher) {
    thread_context().ignores_watcher = before_ || applies;
  }
  Uncancellable(const Uncancellable&) = delete;
  Uncancellable& operator=(const Uncancellable&) = delete;
  ~Uncancellable() { thread_context().ignores_watcher = before_; }

 private:
  bool before_;
};

}  // namespace vbc
