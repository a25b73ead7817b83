// Each CPU kernel on one thread, timed inside real training steps so that the caches are as they would be.
#include "bench.hpp"
#include "cage/sampling.hpp"
#include "cpu/threads.hpp"
#include "message.hpp"
#include "train/session.hpp"

namespace vbc::bench {
namespace {

namespace cpu = kernels::cpu;

enum Stage {
  kSample,
  kLookup,
  kEncode,
  kMlp,
  kBlend,
  kLoss,
  kBlendBackward,
  kMlpBackward,
  kEncodeBackward,
  kAdam,
  kStageCount
};
constexpr std::array<const char*, kStageCount> kStageNames{
    "sample", "lookup", "encode", "mlp", "blend", "loss", "blend_backward", "mlp_backward", "encode_backward", "adam"};

class TimedStep {
 public:
  TimedStep(const Model& model, const cpu::KernelSet& kernels)
      : kernels_(kernels),
        layout_(model.data().layout),
        spec_(smoothness_spec(model)),
        pool_(sample_interior(model.data().domain(), 1 << 15, std::max(0.002F, spec_.mollifier.radius), 0, 0)),
        parameters_(model.data().parts.state.parameters.begin(), model.data().parts.state.parameters.end()),
        mean_(parameters_.size()),
        variance_(parameters_.size()),
        mlp_(layout_),
        field_{layout_, model.data().geometry->view(), parameters_.data(), mlp_},
        tile_(layout_, field_.geometry.vertex_count),
        gradient_(layout_) {
    for (int layer = 0; layer < layout_.layer_count; ++layer)
      mlp_.pack(layout_, parameters_.data(), layer, 0, layout_.layers[layer].inputs);
  }

  /// The seconds of each stage.
  std::array<double, kStageCount> run() {
    const cpu::FlushDenormals flush;
    std::array<double, kStageCount> seconds{};
    const Stopwatch watch;
    double last = 0;
    const auto lap = [&](Stage stage) {
      const double now = watch.seconds();
      seconds[stage] += now - std::exchange(last, now);
    };
    for (int first = 0; first < spec_.sample_count; first += cpu::samples_per_tile(spec_)) {
      tile_.draw_samples(spec_, pool_, step_, first);
      lap(kSample);
      kernels_.lookup(field_.geometry, {spec_.mollifier, false}, tile_);
      lap(kLookup);
      kernels_.encode(field_, tile_);
      lap(kEncode);
      kernels_.mlp(field_, tile_);
      lap(kMlp);
      kernels_.blend(field_, tile_);
      lap(kBlend);
      benchmark::DoNotOptimize(kernels_.difference_loss(field_.geometry, spec_, tile_));
      lap(kLoss);
      kernels_.blend_backward(field_, tile_, gradient_);
      lap(kBlendBackward);
      kernels_.mlp_backward(field_, tile_, gradient_);
      lap(kMlpBackward);
      kernels_.encode_backward(field_, tile_, gradient_);
      lap(kEncodeBackward);
    }
    kernels_.adam({layout_, parameters_.data(), mean_.data(), variance_.data(), mlp_, std::span(&gradient_, 1)},
                  kernels::AdamStep::make(1e-3, 0.9, 0.99, 1e-8, ++step_), 0, 1);
    lap(kAdam);
    return seconds;
  }

  [[nodiscard]] double points() const { return 2.0 * spec_.pairs * spec_.sample_count; }
  /// Of the forward pass; the backward pass has twice as many.
  [[nodiscard]] double mlp_flops() const {
    return points() * 2 * layout_.width * (layout_.layers[0].inputs + (layout_.layer_count - 1) * layout_.width);
  }

 private:
  const cpu::KernelSet& kernels_;
  kernels::Layout layout_;
  kernels::Smoothness spec_;
  std::vector<kernels::Ball> pool_;
  cpu::Aligned<float> parameters_, mean_, variance_;
  cpu::PackedMlp mlp_;
  cpu::FieldView field_;
  cpu::Tile tile_;
  cpu::Gradient gradient_;
  int step_ = 0;
};

/// Reports the time of the stages together.
void measure(benchmark::State& state, const Model& model, const cpu::KernelSet& kernels,
             const std::vector<Stage>& stages) {
  TimedStep step(model, kernels);
  step.run();
  double own = 0, whole = 0, flops = 0;
  while (state.KeepRunning()) {
    const std::array<double, kStageCount> seconds = step.run();
    double lap = 0;
    for (const Stage stage : stages) {
      lap += seconds[stage];
      flops += stage == kMlp ? step.mlp_flops() : stage == kMlpBackward ? 2 * step.mlp_flops() : 0;
    }
    state.SetIterationTime(lap);
    own += lap;
    for (const double part : seconds) whole += part;
  }
  state.counters["share_of_step"] = own / whole;
  state.counters["ns_per_point"] = 1e9 * own / (step.points() * static_cast<double>(state.iterations()));
  if (flops > 0) state.counters["share_of_peak"] = flops / own / peak_flops(kernels);
}

void add_stages(const std::string& name, const Model& model, const cpu::KernelSet& kernels,
                const std::vector<Stage>& stages) {
  const bool slow = model.settings().network.width > 64;
  benchmark::RegisterBenchmark(text(name, "/", kernels.name).c_str(),
                               [=, &kernels](benchmark::State& state) { measure(state, model, kernels, stages); })
      ->UseManualTime()
      ->Iterations(slow ? 2 : 20)
      ->Unit(benchmark::kMillisecond);
}

}  // namespace

void register_kernels(const Subject& subject) {
  const Model fast = train(subject.cage, {.steps = 0}),
              paper = train(subject.cage, {.preset = Preset::paper, .steps = 0});
  Settings wider = fast.settings();
  wider.network.width = 64;
  const Model of_width_64 = train(subject.cage, {.settings = wider, .steps = 0});
  const std::vector<const cpu::KernelSet*> sets = cpu::supported_kernel_sets();
  for (const cpu::KernelSet* kernels : sets) {
    if (kernels != sets.front() && kernels == sets.back()) continue;  // the portable set is a last resort
    for (int stage = 0; stage < kStageCount; ++stage) {
      add_stages(text("kernel/fast/", kStageNames[stage]), fast, *kernels, {static_cast<Stage>(stage)});
      add_stages(text("kernel/paper/", kStageNames[stage]), paper, *kernels, {static_cast<Stage>(stage)});
    }
    add_stages("mlp_both_ways/width_64", of_width_64, *kernels, {kMlp, kMlpBackward});
    add_stages("mlp_both_ways/width_256", paper, *kernels, {kMlp, kMlpBackward});
  }
}

}  // namespace vbc::bench
