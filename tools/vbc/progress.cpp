#include "progress.hpp"

#include <unistd.h>

#include <atomic>
#include <cmath>
#include <csignal>
#include <iomanip>
#include <iostream>

#include "message.hpp"

namespace vbc::cli {
namespace {

std::atomic<bool> interrupt_seen = false;

std::string duration(double seconds) {
  const auto whole = static_cast<int64_t>(std::ceil(seconds));
  return whole < 100 ? text(whole, " s") : text(whole / 60, " min ", whole % 60, " s");
}

}  // namespace

ProgressDisplay::ProgressDisplay(bool quiet) : quiet_(quiet), terminal_(::isatty(STDERR_FILENO) != 0) {}

void ProgressDisplay::show(const Progress& progress) {
  if (quiet_) return;
  if (!first_) first_ = progress;
  const auto parts_done = [](const Progress& at, int64_t parts) { return parts * at.step / at.steps; };
  const bool due =
      !shown_ || progress.step == progress.steps ||
      (terminal_ ? progress.seconds > shown_->seconds + 0.1 : parts_done(progress, 10) > parts_done(*shown_, 10));
  if (!due) return;
  shown_ = progress;
  std::string line = text("step ", progress.step, "/", progress.steps, "  loss ", std::setprecision(4), progress.loss);
  if (progress.step > first_->step) {
    const double per_step = (progress.seconds - first_->seconds) / (progress.step - first_->step);
    line += text("  ", duration(per_step * (progress.steps - progress.step)), " left");
  }
  if (!terminal_) {
    std::cerr << line + '\n';
    return;
  }
  constexpr int kWidth = 24;
  std::string bar(parts_done(progress, kWidth), '#');
  bar.resize(kWidth, '.');
  std::cerr << text("\r[", bar, "] ", line, "\x1b[K") << std::flush;
  line_open_ = true;
}

void ProgressDisplay::end_line() {
  if (line_open_) std::cerr << '\n';
  line_open_ = false;
}

void catch_interrupts() {
  struct sigaction action {};
  action.sa_handler = [](int /*signal*/) { interrupt_seen = true; };
  action.sa_flags = SA_RESTART;
  ::sigaction(SIGTERM, &action, nullptr);
  action.sa_handler = [](int signal) {
    static std::atomic<time_t> first_time = 0;
    if (!interrupt_seen.exchange(true)) first_time = ::time(nullptr);
    if (::time(nullptr) - first_time < 2) return;
    std::signal(signal, SIG_DFL);
    std::raise(signal);
  };
  ::sigaction(SIGINT, &action, nullptr);
}

bool interrupted() { return interrupt_seen; }

}  // namespace vbc::cli
