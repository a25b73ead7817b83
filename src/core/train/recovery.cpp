#include "train/recovery.hpp"

#include "base/runtime/context.hpp"
#include "device/devices.hpp"

namespace vbc {

TrainingRun::TrainingRun(SessionStart start, Lesson lesson, Compute requested)
    : last_good_(std::move(start)), lesson_(std::move(lesson)), requested_(requested) {
  check_device(requested);  // refuses before the work, not after
}

Compute TrainingRun::device(int last_step) {
  const NoticeLog log(notices_);
  if (!chosen_) chosen_ = choose_device(requested_, lesson_.seconds_per_step * (last_step - last_good_.step));
  return *chosen_;
}

bool TrainingRun::run(const Schedule& schedule, const ProgressCallback& progress) {
  if (last_good_.step >= schedule.steps) return true;
  if (device(schedule.steps).device == Device::cuda) {
    try {
      return run_on_gpu(schedule, progress);
    } catch (const DeviceError& error) {
      session_.reset();
      if (requested_.device != Device::automatic) throw TrainingFailed(error.what(), model(true));
      const NoticeLog log(notices_);
      chosen_ = leave_gpu(*chosen_, error.what());
    }
  }
  return run_session(schedule, progress);
}

bool TrainingRun::run_on_gpu(const Schedule& schedule, const ProgressCallback& progress) {
  try {
    return run_session(schedule, [&](const Progress& report) {
      last_good_ = session_->resumption();
      return !progress || progress(report);
    });
  } catch (const Diverged&) {
    if (requested_.device != Device::automatic) throw;
    throw DeviceError("training diverged on the GPU");  // the CPU will tell whether the settings are at fault
  }
}

bool TrainingRun::run_session(const Schedule& schedule, const ProgressCallback& progress) {
  if (!session_) {
    const Phase phase("training");
    session_.emplace(last_good_, lesson_, *chosen_);
  }
  try {
    return session_->run(schedule, progress);
  } catch (...) {
    if (session_->steps_taken() == 0) session_.reset();  // it may hold half a step's gradient
    throw;
  }
}

Model TrainingRun::model(bool with_optimizer) {
  const Model now = session_ ? session_->model(with_optimizer) : last_good_.model;
  kernels::OptimizerState state = now.data().parts.state;
  state.mean.resize(with_optimizer && !now.data().parts.reweighing ? state.parameters.size() : 0);
  state.variance.resize(state.mean.size());
  ModelInfo info = now.info();
  info.notices.insert(info.notices.end(), notices_.begin(), notices_.end());
  return with_state(now, std::move(state), info);
}

}  // namespace vbc
