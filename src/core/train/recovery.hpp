// Training that outlasts a failing GPU.
#pragma once

#include "train/session.hpp"

namespace vbc {

/// Runs a Session on the device that suits it. If a GPU fails, another goes on from the last report on the CPU; but if
/// that GPU was asked for, TrainingFailed carries the model from then.
class TrainingRun {
 public:
  TrainingRun(SessionStart start, Lesson lesson, Compute requested);

  /// As Session::run. It can be called again after it has stopped.
  bool run(const Schedule& schedule, const ProgressCallback& progress);
  /// The device for a run up to that step. The first call decides.
  Compute device(int last_step);
  [[nodiscard]] Model model(bool with_optimizer = false);

 private:
  bool run_on_gpu(const Schedule& schedule, const ProgressCallback& progress);
  bool run_session(const Schedule& schedule, const ProgressCallback& progress);

  SessionStart last_good_;
  Lesson lesson_;
  Compute requested_;
  std::optional<Compute> chosen_;
  std::vector<std::string> notices_;
  std::optional<Session> session_;  // a model that takes no step never needs one
};

}  // namespace vbc
