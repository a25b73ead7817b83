// The stages of a training step wait here until the step is complete, so that all of it can be one graph.
#pragma once

#include <functional>

#include "cuda/operations/adam.cuh"

namespace vbc::kernels::VBC_CUDA_NAMESPACE {

class StepQueue {
 public:
  enum class Stage { forward, differences, node_energy, backward, update };
  using Launches = std::function<void(cudaStream_t)>;

  explicit StepQueue(cudaStream_t stream) : stream_(stream), on_device_(1) {}

  /// The stage and its spec must determine the launches. All else that changes goes through constants().
  void add(Stage stage, const EnergySpec& spec, Launches launches) {
    keys_.emplace_back(stage, spec);
    launches_.push_back(std::move(launches));
  }
  [[nodiscard]] const StepConstants* constants() const { return on_device_.data(); }

  void set_step(uint32_t step) {
    if (has_step_ && step != values_.step) flush();
    has_step_ = true;
    values_.step = step;
  }

  /// Runs what is waiting, for a caller that needs its results before the step ends.
  void flush() {
    if (keys_.empty()) return;
    send_constants();
    record(stream_);
    clear();
  }

  /// Runs the step. Preparing a graph is slow, so only a step that repeats the last one becomes a graph.
  void finish(const AdamStep& adam) {
    values_.adam = adam;
    if (keys_ != last_keys_ || LaunchTimer::current != nullptr) {
      forget_graph();
      last_keys_ = keys_;
      return flush();
    }
    send_constants();
    if (!graph_) graph_.emplace([&](cudaStream_t stream) { record(stream); });
    graph_->replay(stream_);
    clear();
  }

  /// Call this when memory that the stages use is replaced.
  void forget_graph() { graph_.reset(); }
  void clear() {
    keys_.clear();
    launches_.clear();
    has_step_ = false;
  }

 private:
  void send_constants() {
    launch("start a step", set_constants_kernel, {1, 1, 1}, stream_, values_, on_device_.data());
  }
  void record(cudaStream_t stream) const {
    for (const Launches& launches : launches_) launches(stream);
  }

  cudaStream_t stream_;
  Buffer<StepConstants> on_device_;
  StepConstants values_{};
  bool has_step_ = false;
  std::vector<std::pair<Stage, EnergySpec>> keys_, last_keys_;
  std::vector<Launches> launches_;
  std::optional<Graph> graph_;
};

}  // namespace vbc::kernels::VBC_CUDA_NAMESPACE
