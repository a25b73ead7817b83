// Whole jobs.
#include <memory>

#include "base/geometry/geometry.hpp"
#include "bench.hpp"

namespace vbc::bench {
namespace {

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

void register_jobs(const Subject& subject) {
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
  add("job/bind_with_gradients", [=, &subject](benchmark::State& state) {
    const auto seconds = [&](bool gradients) {
      return timed(
          [&] { benchmark::DoNotOptimize(trained->model().bind(subject.mesh.vertices, {.gradients = gradients})); });
    };
    std::vector<double> ratios;
    while (state.KeepRunning()) ratios.push_back(seconds(true) / seconds(false));
    state.counters["times_as_long_as_without"] = median(ratios);
  })->Iterations(21);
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
