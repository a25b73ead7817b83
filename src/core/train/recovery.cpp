#include "train/recovery.hpp"

#include <list>

#include "base/runtime/context.hpp"
#include "device/devices.hpp"

namespace vbc {
namespace {

/// Stands between an objective and its step. An objective in C or Python turns a DeviceError into an exception of its
/// own, and this throws the DeviceError again in its place.
class FaultWatch final : public Objective, private Step {
 public:
  explicit FaultWatch(Objective& objective) : objective_(objective) {}

  double evaluate(Step& step) override {
    step_ = &step;
    queries_.clear();
    fault_ = nullptr;
    try {
      return objective_.evaluate(*this);
    } catch (...) {
      if (fault_) std::rethrow_exception(fault_);
      throw;
    }
  }

 private:
  struct WatchedQuery final : Query {
    WatchedQuery(FaultWatch& owner, Query& watched) : watch(owner), query(watched) {}
    [[nodiscard]] const Weights& weights() const override { return query.weights(); }
    void backward(const Weights& gradient) override {
      watch.noting_faults([&] { query.backward(gradient); });
    }

    FaultWatch& watch;
    Query& query;
  };

  void noting_faults(const std::function<void()>& work) {
    try {
      work();
    } catch (const DeviceError&) {
      fault_ = std::current_exception();
      throw;
    }
  }

  [[nodiscard]] int index() const override { return step_->index(); }
  [[nodiscard]] double rate_factor() const override { return step_->rate_factor(); }
  [[nodiscard]] Points interior_points(int count) override { return step_->interior_points(count); }
  [[nodiscard]] Query& query(const Points& points, int pairs) override {
    noting_faults([&] { queries_.emplace_back(*this, step_->query(points, pairs)); });
    return queries_.back();
  }
  [[nodiscard]] Query& estimates(const Points& points, int count) override {
    noting_faults([&] { queries_.emplace_back(*this, step_->estimates(points, count)); });
    return queries_.back();
  }
  void add_smoothness(double scale, int samples) override {
    noting_faults([&] { step_->add_smoothness(scale, samples); });
  }

  Objective& objective_;
  Step* step_ = nullptr;
  std::list<WatchedQuery> queries_;
  std::exception_ptr fault_;
};

}  // namespace

TrainingRun::TrainingRun(SessionStart start, Compute requested) : last_good_(std::move(start)), requested_(requested) {
  check_device(requested);  // refuses before the work, not after
}

Compute TrainingRun::device(int last_step) {
  const double per_step = last_good_.model.data().field->traits().seconds_per_step;
  const NoticeLog log(notices_);
  if (!chosen_) chosen_ = choose_device(requested_, per_step * (last_step - last_good_.step));
  return *chosen_;
}

bool TrainingRun::run(Objective& objective, const Schedule& schedule, const ProgressCallback& progress) {
  if (last_good_.step >= schedule.steps) return true;
  if (device(schedule.steps).device == Device::cuda) {
    try {
      return run_on_gpu(objective, schedule, progress);
    } catch (const DeviceError& error) {
      session_.reset();
      if (requested_.device != Device::automatic) throw TrainingFailed(error.what(), model(true));
      const NoticeLog log(notices_);
      chosen_ = leave_gpu(*chosen_, error.what());
    }
  }
  return run_session(objective, schedule, progress);
}

bool TrainingRun::run_on_gpu(Objective& objective, const Schedule& schedule, const ProgressCallback& progress) {
  FaultWatch watched(objective);
  try {
    return run_session(watched, schedule, [&](const Progress& report) {
      last_good_ = session_->resumption();
      return !progress || progress(report);
    });
  } catch (const Diverged&) {
    if (requested_.device != Device::automatic) throw;
    throw DeviceError("training diverged on the GPU");  // the CPU will tell whether the settings are at fault
  }
}

bool TrainingRun::run_session(Objective& objective, const Schedule& schedule, const ProgressCallback& progress) {
  if (!session_) {
    const Phase phase("training");
    session_.emplace(last_good_, *chosen_);
  }
  try {
    return session_->run(objective, schedule, progress);
  } catch (...) {
    if (session_->steps_taken() == 0) session_.reset();  // it may hold half a step's gradient
    throw;
  }
}

Model TrainingRun::model(bool with_optimizer) {
  const Model now = session_ ? session_->model(with_optimizer) : last_good_.model;
  kernels::OptimizerState state = now.data().parts.state;
  state.mean.resize(with_optimizer ? state.parameters.size() : 0);
  state.variance.resize(state.mean.size());
  ModelInfo info = now.info();
  info.notices.insert(info.notices.end(), notices_.begin(), notices_.end());
  return with_state(now, std::move(state), info);
}

}  // namespace vbc
