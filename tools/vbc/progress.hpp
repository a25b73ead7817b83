// Feedback during long work, and stopping it.
#pragma once

#include <optional>
#include <string>

#include "vbc/train.hpp"

namespace vbc::cli {

/// A bar on a terminal; a plain line for each tenth of the work in a log.
class ProgressDisplay {
 public:
  explicit ProgressDisplay(bool quiet);
  ProgressDisplay(const ProgressDisplay&) = delete;
  ProgressDisplay& operator=(const ProgressDisplay&) = delete;
  ~ProgressDisplay() { end_line(); }

  void show(const Progress& progress);
  /// Call before printing anything else.
  void end_line();

 private:
  bool quiet_, terminal_, line_open_ = false;
  std::optional<Progress> first_, shown_;
};

/// From now on Ctrl-C and SIGTERM only set a flag. Another Ctrl-C, seconds later, ends the program.
void catch_interrupts();
bool interrupted();

}  // namespace vbc::cli
