// Whole training steps, on each number of threads and on the GPU.
#include <set>

#include "bench.hpp"
#include "device/devices.hpp"
#include "host/parallel.hpp"
#include "train/learner.hpp"
#include "vbc/text.hpp"

namespace vbc::bench {
namespace {

class StepRunner {
 public:
  StepRunner(const Model& model, Compute compute)
      : learner_(
            formula_lesson(model, 0, std::numeric_limits<int32_t>::max()).start(model, 0, choose_device(compute, 0))) {
    step();
  }

  void step() {
    learner_->add_gradient(step_, 1);
    learner_->update(step_++, 1e-3);
    benchmark::DoNotOptimize(learner_->take_loss());
  }

 private:
  std::unique_ptr<Learner> learner_;
  int step_ = 0;
};

void measure_step(benchmark::State& state, const Cage& cage, Preset preset, Compute compute,
                  bool tensor_cores = false) {
  if (compute.device == Device::cuda && !cuda_api().status(-1).usable) return state.SkipWithError("skipped: no GPU");
  Settings settings = Settings::preset(preset, cage.dimension());
  settings.network.tensor_cores = tensor_cores;
  StepRunner runner(train(cage, {.settings = settings, .steps = 0}), compute);
  while (state.KeepRunning()) runner.step();
}

/// The three take turns, since a shared machine's speed drifts. Two separate one-thread steps at once show what the
/// machine itself allows.
void measure_two_threads(benchmark::State& state, const Cage& cage, Preset preset) {
  if (thread_count() < 2) return state.SkipWithError("skipped: one core");
  const Model model = train(cage, {.preset = preset, .steps = 0});
  StepRunner one(model, {Device::cpu, 1}), another(model, {Device::cpu, 1}), two(model, {Device::cpu, 2});
  const auto side_by_side = [&] { on_each_thread(2, [&](int thread) { (thread == 0 ? one : another).step(); }); };
  std::vector<double> alone, shared, separate;
  const auto take_turn = [](std::vector<double>& seconds, const std::function<void()>& work) {
    for (const Stopwatch watch; watch.seconds() < 0.05;) seconds.push_back(timed(work));
  };
  while (state.KeepRunning()) {
    take_turn(alone, [&] { one.step(); });
    take_turn(shared, [&] { two.step(); });
    take_turn(separate, side_by_side);
  }
  state.counters["speed_up"] = std::ranges::min(alone) / std::ranges::min(shared);
  state.counters["median_speed_up"] = median(alone) / median(shared);
  state.counters["median_of_separate_steps"] = 2 * median(alone) / median(separate);
}

}  // namespace

void register_steps(const Subject& subject) {
  for (const auto& [name, chosen] : kPresets) {
    const Preset preset = chosen;
    const bool fast = preset == Preset::fast;
    for (const int threads : std::set{1, thread_count(0)}) {
      add(text("step/", name, "/threads:", threads), [&subject, preset, threads](benchmark::State& state) {
        measure_step(state, subject.cage, preset, {Device::cpu, threads});
      })->Iterations(fast ? 200 : 5);
    }
    add(text("step/", name, "/two_threads_against_one"), [&subject, preset](benchmark::State& state) {
      measure_two_threads(state, subject.cage, preset);
    })->Iterations(fast ? 80 : 15);
    for (const bool tensor_cores : {false, true}) {
      add(text("step/", name, "/cuda", tensor_cores ? "/tensor_cores" : ""), [&subject, preset,
                                                                              tensor_cores](benchmark::State& state) {
        measure_step(state, subject.cage, preset, {Device::cuda}, tensor_cores);
      })->Iterations(200);
    }
  }
}

}  // namespace vbc::bench
