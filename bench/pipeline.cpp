// Whole steps and whole jobs.
#include <memory>
#include <set>

#include "bench.hpp"
#include "cpu/threads.hpp"
#include "field/devices.hpp"
#include "message.hpp"
#include "train/session.hpp"

namespace vbc::bench {
namespace {

void measure_step(benchmark::State& state, const Cage& cage, Preset preset, Compute compute,
                  bool tensor_cores = false) {
  Settings settings = Settings::preset(preset, cage.dimension());
  settings.network.tensor_cores = tensor_cores;
  const Model model = train(cage, {.settings = settings, .steps = 0});
  Session session(model, 0, 0, compute);
  int step = 0;
  const auto run_step = [&] {
    session.backend().add_smoothness(smoothness_spec(model), step);
    session.backend().update(kernels::AdamStep::make(1e-3, 0.9, 0.99, 1e-8, ++step));
    benchmark::DoNotOptimize(session.backend().take_loss());
  };
  run_step();
  while (state.KeepRunning()) run_step();
}

/// Trains once, on first use, for all the benchmarks that start from a model.
class Trained {
 public:
  explicit Trained(const Subject& subject) : subject_(subject) {}

  const Model& model() {
    if (!model_) seconds_ = timed([&] { model_ = train(subject_.cage, {.mesh = subject_.mesh.vertices}); });
    return *model_;
  }
  [[nodiscard]] double seconds() const { return seconds_; }

 private:
  const Subject& subject_;
  std::optional<Model> model_;
  double seconds_ = 0;
};

void measure_deform(benchmark::State& state, const Subject& subject, const Model& model) {
  const Binding binding = model.bind(subject.mesh.vertices);
  const Eigen::MatrixXf dense = binding.weights(), pose = subject.pose.cast<float>();
  Eigen::MatrixXf by_product(dense.rows(), pose.cols());
  Points by_binding;
  double binding_seconds = 1e9, dense_seconds = 1e9;
  while (state.KeepRunning()) {
    binding_seconds = std::min(binding_seconds, timed([&] { binding.deform(subject.pose, by_binding, 1); }));
    state.PauseTiming();
    dense_seconds = std::min(dense_seconds, timed([&] { by_product.noalias() = dense * pose; }));
    state.ResumeTiming();
  }
  state.counters["times_faster_than_dense"] = dense_seconds / binding_seconds;
}

/// The mesh twisted about y, with a bulge in its middle: no pose of a coarse cage gives that.
Points twisted(const Points& vertices) {
  const Vec3 lower = vertices.colwise().minCoeff(), upper = vertices.colwise().maxCoeff(), middle = (lower + upper) / 2;
  Points target = vertices;
  for (auto row : target.rowwise()) {
    const Vec3 offset = row.transpose() - middle;
    const double height = offset.y() / (upper - lower).y(), bulge = 1 + 0.35 * std::exp(-height * height / 0.0225);
    row = middle + Eigen::AngleAxisd(1.6 * height, Vec3::UnitY()) * offset.cwiseProduct(Vec3(bulge, 1, bulge));
  }
  return target;
}

}  // namespace

void register_pipeline(const Subject& subject) {
  for (const auto& [name, preset] : {std::pair("fast", Preset::fast), std::pair("paper", Preset::paper)}) {
    for (const int threads : std::set{1, 2, kernels::cpu::thread_count(0)}) {
      add(text("step/", name, "/threads:", threads), [&subject, chosen = preset, threads](benchmark::State& state) {
        measure_step(state, subject.cage, chosen, {Device::cpu, threads});
      })->Iterations(preset == Preset::fast ? 200 : 5);
    }
  }
  for (const auto& [name, preset] : {std::pair("fast", Preset::fast), std::pair("paper", Preset::paper)}) {
    for (const bool tensor_cores : {false, true}) {
      add(text("step/", name, "/cuda", tensor_cores ? "/tensor_cores" : ""), [&subject, chosen = preset,
                                                                              tensor_cores](benchmark::State& state) {
        if (choose_device(Device::automatic) != Device::cuda) return state.SkipWithError("skipped: no GPU");
        measure_step(state, subject.cage, chosen, {Device::cuda}, tensor_cores);
      })->Iterations(200);
    }
  }
  const auto trained = std::make_shared<Trained>(subject);
  const auto add_job = [&](const char* name, const std::function<void(benchmark::State&, const Model&)>& job) {
    add(name, [=](benchmark::State& state) {
      const Model& model = trained->model();
      while (state.KeepRunning())
        state.counters["share_of_training"] = timed([&] { job(state, model); }) / trained->seconds();
    })->Iterations(1);
  };
  add("job/train", [=](benchmark::State& state) {
    while (state.KeepRunning()) trained->model();
  })->Iterations(1);
  if (subject.mesh.vertices.rows() == 0) return;

  add_job("job/bind", [&](benchmark::State& /*state*/, const Model& model) {
    benchmark::DoNotOptimize(model.bind(subject.mesh.vertices));
  });
  add("job/deform", [=, &subject](benchmark::State& state) {
    measure_deform(state, subject, trained->model());
  })->Iterations(200);
  add_job("job/arap", [&](benchmark::State& state, const Model& model) {
    const ArapResult result = arap(model, subject.mesh.vertices, subject.mesh.triangles, {subject.pose});
    state.counters["energy_left"] = result.energy_after / result.energy_before;
  });
  add_job("job/fit", [&](benchmark::State& state, const Model& model) {
    const FitResult result =
        fit(model, subject.mesh.vertices, subject.mesh.triangles, {twisted(subject.mesh.vertices)});
    state.counters["share_of_cage_only_error"] = result.final_error / result.cage_only_error;
  });
}

}  // namespace vbc::bench
