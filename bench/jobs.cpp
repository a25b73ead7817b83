// Whole jobs.
#include <memory>

#include "bench.hpp"
#include "binding/binding_data.hpp"
#include "common/random.hpp"
#include "geometry/geometry.hpp"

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

/// Random points on the mesh's triangles, in their order.
Points surface_points(const Mesh& mesh, Eigen::Index count) {
  kernels::Random random(1);
  Points points(count, mesh.vertices.cols());
  for (Eigen::Index row = 0; row < count; ++row) {
    const double across = std::sqrt(random.uniform()), along = random.uniform();
    points.row(row) = Vec3(1 - across, across * along, across * (1 - along)).transpose() *
                      mesh.vertices(mesh.triangles.row(row * mesh.triangles.rows() / count), Eigen::indexing::all);
  }
  return points;
}

/// The limit is the time to read, in one straight run, as many bytes as a frame reads and writes.
void measure_frame(benchmark::State& state, const Subject& subject, const Model& model, const Points& points) {
  const Binding binding = model.bind(points);
  size_t bytes = points.size() * sizeof(double);
  for (const kernels::GroupChunk& chunk : binding.data().weights.chunks)
    bytes += 4 * (chunk.rows.size() + chunk.starts.size() + chunk.vertices.size()) +
             chunk.values.size() * sizeof(chunk.values[0]);
  Points deformed;
  double seconds = 1e9;
  while (state.KeepRunning()) seconds = std::min(seconds, timed([&] { binding.deform(subject.pose, deformed, 1); }));
  state.counters["nanoseconds_a_point"] = 1e9 * seconds / static_cast<double>(points.rows());
  state.counters["bytes_a_point"] = static_cast<double>(bytes) / static_cast<double>(points.rows());
  state.counters["share_of_limit"] =
      static_cast<double>(bytes) / read_bandwidth(kernels::cpu::default_kernel_set(), bytes) / seconds;
}

void measure_turning(benchmark::State& state, const Subject& subject, const Model& model) {
  const Points& points = subject.mesh.vertices;
  const Binding binding = model.bind(points, {.gradients = true});
  const Frames rest{points.rowwise().normalized(), points.rowwise().reverse().rowwise().normalized()};
  Points deformed;
  Frames turned;
  double positions = 1e9, directions = 1e9;
  while (state.KeepRunning()) {
    for (int repeat = 0; repeat < 2; ++repeat)
      positions = std::min(positions, timed([&] { binding.deform(subject.pose, deformed, 1); }));
    for (int repeat = 0; repeat < 2; ++repeat)
      directions = std::min(directions, timed([&] { binding.turn(subject.pose, rest, turned, 1); }));
  }
  state.counters["times_as_long_as_positions"] = directions / positions;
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
  add("job/deform", [=, &subject](benchmark::State& state) {
    measure_deform(state, subject, trained->model());
  })->Iterations(200);
  add("frame/the_mesh", [=, &subject](benchmark::State& state) {
    measure_frame(state, subject, trained->model(), subject.mesh.vertices);
  })->Iterations(2000);
  add("frame/normals_and_tangents", [=, &subject](benchmark::State& state) {
    measure_turning(state, subject, trained->model());
  })->Iterations(200);
  if (subject.mesh.triangles.rows() > 0) {
    add("frame/a_million_points", [=, &subject](benchmark::State& state) {
      measure_frame(state, subject, trained->model(), surface_points(subject.mesh, 1'000'000));
    })->Iterations(100);
  }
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
