#include "progress.hpp"

#include <cmath>
#include <iomanip>
#include <iostream>

#include "platform.hpp"
#include "vbc/files.hpp"

namespace vbc::cli {
namespace {

using namespace std::chrono_literals;

std::string duration(double seconds) {
  const auto whole = static_cast<int64_t>(std::ceil(seconds));
  return whole < 100 ? text(whole, " s") : text(whole / 60, " min ", whole % 60, " s");
}

}  // namespace

Monitor::Monitor(bool quiet)
    : quiet_(quiet),
      terminal_(platform::error_stream_is_terminal()),
      watcher_([this](const Activity& activity) { return hear(activity); }) {
  platform::catch_interrupts();
  ticker_ = std::thread([this] { tick(); });
}

Monitor::~Monitor() {
  {
    const std::lock_guard lock(mutex_);
    is_ending_ = true;
    clear_status();
  }
  ending_.notify_one();
  ticker_.join();
}

void Monitor::say(const std::string& line) {
  const std::lock_guard lock(mutex_);
  clear_status();
  std::cerr << line + '\n';
  last_output_ = Clock::now();
}

void Monitor::end_line() {
  const std::lock_guard lock(mutex_);
  clear_status();
  last_output_ = Clock::now();
}

bool Monitor::hear(const Activity& activity) {
  if (!activity.notice.empty()) say(text("vbc: warning: ", activity.notice));
  const std::lock_guard lock(mutex_);
  activity_ = activity;
  has_work_ |= keeps_training_ && activity.phase == std::string_view("training") && activity.done > 0;
  return is_finishing_ || !platform::is_interrupted();
}

ProgressCallback Monitor::keep_training() {
  keeps_training_ = true;
  return [this](const Progress& progress) {
    const std::lock_guard lock(mutex_);
    const bool stops = platform::is_interrupted();
    has_work_ = true;
    is_finishing_ = stops || progress.step == progress.steps;
    stopped_training_ = stops && progress.step < progress.steps;
    if (!quiet_) show_step(progress);
    return !stops;
  };
}

void Monitor::show_step(const Progress& progress) {
  if (!first_step_) first_step_ = progress;
  const auto tenths = [](const Progress& at) { return int64_t{10} * at.step / at.steps; };
  const bool due =
      !shown_step_ || progress.step == progress.steps ||
      (terminal_ ? progress.seconds > shown_step_->seconds + 0.1 : tenths(progress) > tenths(*shown_step_));
  if (!due) return;
  shown_step_ = progress;
  std::string line = text("step ", progress.step, "/", progress.steps, "  loss ", std::setprecision(4), progress.loss);
  if (progress.step > first_step_->step) {
    const double per_step = (progress.seconds - first_step_->seconds) / (progress.step - first_step_->step);
    line += text("  ", duration(per_step * (progress.steps - progress.step)), " left");
  }
  show_status(line, 1.0 * progress.step / progress.steps);
  silence_ = terminal_ ? 2s : 10s;
  if (progress.step == progress.steps) silence_ = 1s;
}

void Monitor::show_status(const std::string& line, double done) {
  last_output_ = Clock::now();
  if (!terminal_) {
    std::cerr << line + '\n';
    return;
  }
  constexpr size_t kWidth = 24;
  std::string bar(static_cast<size_t>(kWidth * std::clamp(done, 0.0, 1.0)), '#');
  bar.resize(kWidth, '.');
  std::cerr << text("\r", done >= 0 ? text("[", bar, "] ") : "", line, "\x1b[K") << std::flush;
  has_status_ = true;
}

void Monitor::clear_status() {
  if (has_status_) std::cerr << "\r\x1b[K" << std::flush;
  has_status_ = false;
}

void Monitor::tick() {
  std::unique_lock lock(mutex_);
  std::optional<Clock::time_point> interrupted_at;
  const char* shown_phase = nullptr;
  // A wrapper may pass one Ctrl-C on twice, so only one that comes later counts as a second.
  for (int early_ctrl_cs = 0; !ending_.wait_for(lock, 100ms, [&] { return is_ending_; });) {
    const Clock::time_point now = Clock::now();
    if (!interrupted_at && platform::is_interrupted()) interrupted_at = now;
    if (!interrupted_at || now < *interrupted_at + 2s) early_ctrl_cs = platform::ctrl_c_count();
    if (interrupted_at && (has_work_ ? platform::ctrl_c_count() > early_ctrl_cs : now > *interrupted_at + 400ms)) {
      abandon_output_files();
      clear_status();
      std::cerr << "vbc: error: stopped; no file was left half written\n" << std::flush;
      std::_Exit(1);
    }
    const bool is_new = activity_.phase != shown_phase && !shown_step_;
    if (quiet_ || now < last_output_ + (is_new ? std::min<Clock::duration>(silence_, 1s) : silence_)) continue;
    const std::string share = activity_.done >= 0 ? text(" ", static_cast<int>(100 * activity_.done), "%") : "";
    show_status(text(activity_.phase, share, "  (", duration(std::chrono::duration<double>(now - start_).count() - 0.5),
                     " so far)"),
                activity_.done);
    shown_phase = activity_.phase;
    silence_ = terminal_ ? 200ms : 5000ms;
  }
}

}  // namespace vbc::cli
