// Each CPU kernel of the paper preset on one thread, timed inside real training steps so that the caches are as they
// would be.
#include <bit>
#include <memory>
#include <numeric>

#include "base/runtime/stopwatch.hpp"
#include "bench.hpp"
#include "host/denormals.hpp"
#include "least_work.hpp"
#include "train/energy_spec.hpp"
#include "vbc/text.hpp"
#include "weights/cage/sampling.hpp"
#include "weights/model/model_data.hpp"

namespace vbc::bench {
namespace {

namespace cpu = kernels::cpu;
using cpu::Stage;

constexpr std::array kStageNames{"sample", "encode",         "mlp",          "lookup",          "blend",
                                 "loss",   "blend_backward", "mlp_backward", "encode_backward", "adam"};
using StageSeconds = std::array<double, kStageNames.size()>;

class TimedStep {
 public:
  TimedStep(const Model& model, const cpu::KernelSet& kernels)
      : kernels_(kernels),
        layout_(model.data().formula.network().layout),
        spec_(energy_spec(model)),
        pool_(sample_interior(model.data().domain(), 1 << 15, std::max(0.002F, spec_.mollifier.radius), 0, 0)),
        parameters_(model.data().parts.state.parameters.begin(), model.data().parts.state.parameters.end()),
        mean_(parameters_.size()),
        variance_(parameters_.size()),
        mlp_(layout_),
        field_{layout_, model.data().formula.network().geometry->view(), parameters_.data(), mlp_},
        space_(field_),
        gradient_(layout_) {
    for (int layer = 0; layer < layout_.layer_count; ++layer)
      mlp_.pack(layout_, parameters_.data(), layer, 0, layout_.layers[layer].inputs);
  }

  StageSeconds run() {
    StageSeconds seconds{};
    const Stopwatch watch;
    double last = 0;
    step([&](Stage stage) {
      const double now = watch.seconds();
      seconds[static_cast<size_t>(stage)] += now - std::exchange(last, now);
    });
    return seconds;
  }

  StepCounts count() {
    StepCounts counts;
    const cpu::Group& group = space_.group;
    step([&](Stage stage) {
      if (stage == Stage::sample) ++counts.tiles;
      if (stage != Stage::blend) return;
      counts.points += group.count;
      counts.point_hits += std::accumulate(group.hit_counts.at, group.hit_counts.at + group.count, 0.0);
      counts.group_hits += group.hit_count;
      counts.group_vertices += group.vertex_count;
    });
    counts.updated_parameters = layout_.head_matrix - layout_.layers[0].matrix;
    for (const uint64_t word : gradient_.entries.words)
      counts.updated_parameters += std::popcount(word) * layout_.features;
    for (const uint64_t word : gradient_.rows.words)
      counts.updated_parameters += std::popcount(word) * (layout_.width + 1);
    return counts;
  }

 private:
  template <class Lap>
  void step(const Lap& lap) {
    const kernels::FlushDenormals flush;
    for (int first = 0; first < spec_.sample_count; first += cpu::samples_per_tile(spec_)) {
      space_.tile.draw_samples(spec_, pool_, step_, first, spec_.sample_count);
      lap(Stage::sample);
      benchmark::DoNotOptimize(cpu::smoothness_passes(kernels_, field_, spec_, space_, gradient_, lap));
    }
    gradient_.publish();
    kernels_.adam({layout_, parameters_.data(), mean_.data(), variance_.data(), mlp_, std::span(&gradient_, 1)},
                  kernels::AdamStep::make(1e-3, 0.9, 0.99, 1e-8, ++step_), 0);
    lap(Stage::adam);
  }

  const cpu::KernelSet& kernels_;
  kernels::Layout layout_;
  kernels::EnergySpec spec_;
  std::vector<kernels::Ball> pool_;
  kernels::Aligned<float> parameters_, mean_, variance_;
  cpu::PackedMlp mlp_;
  cpu::FieldView field_;
  cpu::Workspace space_;
  cpu::Gradient gradient_;
  int step_ = 0;
};

/// Some seconds of steps, run on first use, from which each kernel's benchmark reports.
class Profile {
 public:
  Profile(const Cage& cage, const Settings& settings, const cpu::KernelSet& kernels)
      : cage_(cage), settings_(settings), kernels_(kernels) {}

  /// The time is the best step's, as the limits are the best rates: other programs only ever add to it.
  void report(benchmark::State& state, const std::vector<Stage>& stages) {
    if (steps_.empty()) record();
    std::vector<double> seconds, shares;
    for (const StageSeconds& step : steps_) {
      double own = 0;
      for (const Stage stage : stages) own += step[static_cast<size_t>(stage)];
      seconds.push_back(own);
      shares.push_back(own / std::accumulate(step.begin(), step.end(), 0.0));
    }
    double for_arithmetic = 0, for_traffic = 0;
    for (const Stage stage : stages) {
      for_arithmetic += least_work(stage, layout_, counts_).flops / peak_;
      for_traffic += least_work(stage, layout_, counts_).bytes / bandwidth_;
    }
    const double best = std::ranges::min(seconds), limit = std::max(for_arithmetic, for_traffic);
    while (state.KeepRunning()) state.SetIterationTime(best);
    state.SetLabel(for_arithmetic > for_traffic ? "arithmetic" : "bandwidth");
    state.counters["share_of_step"] = median(shares);
    state.counters["share_of_limit"] = limit / best;
    state.counters["median_share_of_limit"] = limit / median(seconds);
  }

 private:
  void record() {
    const Model model = train(cage_, {.settings = settings_, .steps = 0});
    layout_ = model.data().formula.network().layout;
    TimedStep step(model, kernels_);
    counts_ = step.count();
    peak_ = peak_flops(kernels_);
    for (const Stopwatch watch; watch.seconds() < 4 || steps_.size() < 5;) steps_.push_back(step.run());
    peak_ = std::max(peak_, peak_flops(kernels_));
    // Neighbouring samples reuse what they read, so the second-level cache is the tightest limit that always holds.
    bandwidth_ = read_bandwidth(kernels_, size_t{256} << 10);
  }

  const Cage& cage_;
  Settings settings_;
  const cpu::KernelSet& kernels_;
  kernels::Layout layout_{};
  StepCounts counts_;
  double peak_ = 0, bandwidth_ = 0;
  std::vector<StageSeconds> steps_;
};

void add_stages(const std::string& name, const std::shared_ptr<Profile>& profile, const std::vector<Stage>& stages) {
  benchmark::RegisterBenchmark(name.c_str(), [=](benchmark::State& state) { profile->report(state, stages); })
      ->UseManualTime()
      ->Iterations(1)
      ->Unit(benchmark::kMillisecond);
}

}  // namespace

void register_kernels(const Subject& subject) {
  for (const cpu::KernelSet* kernels : tuned_kernel_sets()) {
    const auto profile =
        std::make_shared<Profile>(subject.cage, Settings::preset(Preset::paper, subject.cage.dimension()), *kernels);
    for (size_t stage = 0; stage < kStageNames.size(); ++stage)
      add_stages(text("kernel/paper/", kStageNames[stage], "/", kernels->name), profile, {static_cast<Stage>(stage)});
    for (const int width : {64, 256}) {
      Settings settings = Settings::preset(Preset::paper, subject.cage.dimension());
      settings.network.width = width;
      settings.optimizer.batch_size = 192;
      add_stages(text("mlp_both_ways/width_", width, "/", kernels->name),
                 std::make_shared<Profile>(subject.cage, settings, *kernels), {Stage::mlp, Stage::mlp_backward});
    }
  }
}

}  // namespace vbc::bench
