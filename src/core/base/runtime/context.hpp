// What a thread is doing for vbc, which the tasks that it starts inherit.
#pragma once

#include <algorithm>
#include <atomic>
#include <chrono>
#include <mutex>
#include <thread>
#include <utility>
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

class NoticeLog;

struct Context {
  WatchState* watch = nullptr;
  bool in_task = false;          // parallel loops then run on this thread alone
  bool in_callers_task = false;  // of a ParallelFor, whose caller may never run one itself
  bool ignores_watcher = false;
  ProfileState* profile = nullptr;
  NoticeLog* log = nullptr;
};

// The libraries beside the core share these through its exports.

/// This thread's. Never keep the reference across run_tasks, after which a fibre may be on another thread.
VBC_API Context& thread_context();

/// As check_cancelled, but it returns whether the work is cancelled.
VBC_API bool is_cancelled();

/// For work that has found its own way to stop. The Watcher is asked anew from then on.
VBC_API void clear_cancellation();

/// Gives the Watcher, and each NoticeLog, a sentence for the user.
VBC_API void notify(std::string notice);

/// While it lives, the notices of this thread and its tasks are added to a list, which goes with the call's result.
class NoticeLog {
 public:
  explicit NoticeLog(std::vector<std::string>& notices)
      : notices_(notices), outer_(std::exchange(thread_context().log, this)) {}
  NoticeLog(const NoticeLog&) = delete;
  NoticeLog& operator=(const NoticeLog&) = delete;
  ~NoticeLog() { thread_context().log = outer_; }

  void add(const std::string& notice) {
    const std::lock_guard lock(mutex_);
    if (std::ranges::count(notices_, notice) == 0) notices_.push_back(notice);
    if (outer_ != nullptr) outer_->add(notice);
  }

 private:
  std::vector<std::string>& notices_;
  NoticeLog* outer_;
  std::mutex mutex_;
};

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
