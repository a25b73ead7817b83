#include "host/parallel.hpp"

#include <cstdlib>
#include <optional>

#include "base/platform/system.hpp"
#include "base/runtime/context.hpp"
#include "base/runtime/team.hpp"
#include "base/runtime/traps.hpp"

namespace vbc {
namespace {

ParallelFor callers;

/// One call of run_tasks.
struct Job {
  void (*task)(const void*, int);
  const void* work;
  Context context;
  std::atomic<bool> has_failed = false;
  std::exception_ptr failure = nullptr, cancellation = nullptr;
  std::atomic<bool> was_cancelled = false;

  /// Keeps the first exception. Once one task has thrown, the others' Cancelled says nothing new.
  template <class Work>
  void attempt(const Work& body) {
    try {
      body();
    } catch (const Cancelled&) {
      if (!was_cancelled.exchange(true)) cancellation = std::current_exception();
    } catch (...) {
      if (!has_failed.exchange(true)) failure = std::current_exception();
    }
  }
};

void run_task(void* opaque, int index) {
  Job& job = *static_cast<Job*>(opaque);
  const Context before = std::exchange(thread_context(), job.context);
  std::optional<MaskedTraps> traps;  // vbc's own threads mask them once
  if (job.context.in_callers_task) traps.emplace();
  job.attempt([&] { job.task(job.work, index); });
  thread_context() = before;
}

}  // namespace

void set_parallel_for(const ParallelFor& parallel_for) {
  if (parallel_for.run != nullptr && parallel_for.threads < 1) throw Error("a parallel-for needs at least one thread");
  callers = parallel_for;
}

void shutdown() { dismiss_teams(); }

int thread_count(int requested) {
  static const int kUsual = [] {
    const char* named = std::getenv("OMP_NUM_THREADS");
    const auto count = named != nullptr ? std::strtol(named, nullptr, 10) : 0;
    return count > 0 && count <= kMostThreads ? static_cast<int>(count) : platform::core_count();
  }();
  return std::min(requested > 0 ? requested : callers.run != nullptr ? callers.threads : kUsual, kMostThreads);
}

void run_tasks(int count, void (*task)(const void*, int), const void* work) {
  const Context own = thread_context();
  if (count <= 1 || own.in_task) {
    for (int index = 0; index < count; ++index) task(work, index);
    return;
  }
  Job job{task, work, own};
  job.context.in_task = true;
  job.context.in_callers_task = callers.run != nullptr;
  if (callers.run != nullptr) {
    // A job system may run other fibres on this thread meanwhile, and continue this one on another.
    thread_context() = {};
    callers.run(callers.user, count, run_task, &job);
    thread_context() = own;
  } else {
    run_on_team(
        count, run_task, [](void* opaque) { static_cast<Job*>(opaque)->attempt(is_cancelled); }, &job);
  }
  if (job.failure) std::rethrow_exception(job.failure);
  if (job.cancellation) std::rethrow_exception(job.cancellation);
}

}  // namespace vbc
