#include <utility>

#include "base/runtime/context.hpp"
#include "common/compiler.hpp"

namespace vbc {
namespace {

/// Calls the callback with the waiting notices, and once without any if that is due or `at_once`.
void take_turn(WatchState& watch, bool at_once) {
  const Context context = thread_context();
  if (context.in_task && !context.in_callers_task && std::this_thread::get_id() != watch.owner) return;
  const std::unique_lock turn(watch.turn, std::try_to_lock);
  const auto now = std::chrono::steady_clock::now();
  if (!turn || (!at_once && now < watch.due)) return;
  watch.due = now + std::chrono::milliseconds(50);
  std::vector<std::string> notices;
  {
    const std::lock_guard lock(watch.notices_mutex);
    notices.swap(watch.notices);
  }
  const auto call = [&](std::string notice) {
    const char* phase = watch.phase;
    if (!watch.callback({phase != nullptr ? phase : "working", watch.done, std::move(notice)})) watch.cancelled = true;
  };
  thread_context().watch = nullptr;  // the callback may call vbc itself
  try {
    for (std::string& notice : notices) call(std::move(notice));
    if (notices.empty()) call({});
  } catch (...) {
    thread_context() = context;
    watch.cancelled = true;
    throw;
  }
  thread_context() = context;
}

}  // namespace

// If it were inlined, the compiler could keep one thread's address across a switch of fibres.
VBC_NO_INLINE Context& thread_context() {
  thread_local Context context;
  Context* volatile address = &context;
  return *address;
}

Watcher::Watcher(std::function<bool(const Activity&)> callback) : state_(std::make_unique<WatchState>()) {
  state_->callback = std::move(callback);
  state_->outer = thread_context().watch;
  if (state_->callback) thread_context().watch = state_.get();
}

Watcher::~Watcher() { thread_context().watch = state_->outer; }

bool is_cancelled() {
  const Context context = thread_context();
  if (context.watch == nullptr || context.ignores_watcher) return false;
  if (!context.watch->cancelled) take_turn(*context.watch, false);
  return context.watch->cancelled;
}

void check_cancelled() {
  if (is_cancelled()) throw Cancelled();
}

void clear_cancellation() {
  if (WatchState* watch = thread_context().watch) watch->cancelled = false;
}

void notify(std::string notice) {
  if (NoticeLog* log = thread_context().log) log->add(notice);
  WatchState* watch = thread_context().watch;
  if (watch == nullptr) return;
  {
    const std::lock_guard lock(watch->notices_mutex);
    watch->notices.push_back(std::move(notice));
  }
  take_turn(*watch, true);
}

Phase::Phase(const char* name) : stage_(name) {
  const Context context = thread_context();
  if (context.watch == nullptr || context.in_task || context.ignores_watcher || context.watch->phase != nullptr) return;
  context.watch->phase = name;
  context.watch->done = -1;
  try {
    take_turn(*context.watch, true);
    if (context.watch->cancelled) throw Cancelled();
  } catch (...) {
    context.watch->phase = nullptr;
    throw;
  }
  state_ = context.watch;
}

Phase::~Phase() {
  if (state_ == nullptr) return;
  state_->phase = nullptr;
  state_->done = -1;
}

void Phase::reach(size_t done, size_t total) const {
  if (state_ != nullptr && total > 0) state_->done = static_cast<double>(done) / static_cast<double>(total);
  check_cancelled();
}

}  // namespace vbc
