// Feedback during long work, and stopping it.
#pragma once

#include <chrono>
#include <condition_variable>
#include <mutex>
#include <optional>
#include <thread>

#include "vbc/train.hpp"
#include "vbc/watch.hpp"

namespace vbc::cli {

/// Owns standard error and the interrupts while a command runs. A terminal gets one line that changes, and a log gets a
/// line now and then. A thread of its own keeps both alive in work that makes no reports, and ends the program if such
/// work does not heed an interrupt.
class Monitor {
 public:
  explicit Monitor(bool quiet);
  Monitor(const Monitor&) = delete;
  Monitor& operator=(const Monitor&) = delete;
  ~Monitor();

  void say(const std::string& line);
  /// Call before printing to standard output.
  void end_line();

  /// For a command that saves its training when it is interrupted. The callback shows the steps and stops at an
  /// interrupt; what follows it is not cancelled, unless Ctrl-C comes again some seconds later.
  [[nodiscard]] ProgressCallback keep_training();
  /// Whether that callback has stopped a run before its end.
  [[nodiscard]] bool stopped_training() const { return stopped_training_; }

 private:
  using Clock = std::chrono::steady_clock;

  bool hear(const Activity& activity);
  void show_step(const Progress& progress);
  void tick();
  // These two need the lock.
  void show_status(const std::string& line, double done);
  void clear_status();

  bool quiet_, terminal_;
  std::mutex mutex_;
  std::condition_variable ending_;
  bool is_ending_ = false, has_status_ = false;
  bool keeps_training_ = false, has_work_ = false, is_finishing_ = false, stopped_training_ = false;
  Activity activity_{"working"};
  Clock::time_point start_ = Clock::now(), last_output_ = start_;
  Clock::duration silence_ = std::chrono::seconds(1);  // after which the ticker speaks
  std::optional<Progress> first_step_, shown_step_;
  Watcher watcher_;
  std::thread ticker_;
};

}  // namespace vbc::cli
