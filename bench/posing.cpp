// Posing by pins: preparing, and a step of a drag.
#include "bench.hpp"
#include "vbc/caging.hpp"

namespace vbc::bench {
namespace {

constexpr Compute kOneThread{.threads = 1};

Points far_apart(const Points& points, int count) {
  const Eigen::RowVectorXd mean = points.colwise().mean();
  Eigen::VectorXd distances = (points.rowwise() - mean).rowwise().norm();
  Points chosen(count, points.cols());
  for (int index = 0; index < count; ++index) {
    Eigen::Index row = 0;
    distances.maxCoeff(&row);
    chosen.row(index) = points.row(row);
    if (index == 0) distances.setConstant(1e30);
    distances = distances.cwiseMin((points.rowwise() - points.row(row)).rowwise().norm());
  }
  return chosen;
}

/// The median seconds of a step, while the first of twelve pins goes round.
double drag_seconds(const Model& model, const Mesh& mesh) {
  Poser poser(model, mesh.vertices, mesh.triangles, kOneThread);
  const Points pins = far_apart(mesh.vertices, 12);
  poser.set_pins({pins});
  const double radius = 0.05 * (pins.colwise().maxCoeff() - pins.colwise().minCoeff()).maxCoeff();
  Points targets = pins;
  std::vector<double> seconds;
  for (int step = 1; step <= 300; ++step) {
    targets.row(0).head<2>() =
        pins.row(0).head<2>() + radius * Eigen::RowVector2d(std::sin(0.1 * step), 1 - std::cos(0.1 * step));
    seconds.push_back(timed([&] { poser.move(targets, {}, kDragRounds); }));
  }
  return median(seconds);
}

double least_seconds(int repeats, const std::function<void()>& work) {
  double least = 1e9;
  for (int repeat = 0; repeat < repeats; ++repeat) least = std::min(least, timed(work));
  return least;
}

}  // namespace

void register_posing(const Subject& subject) {
  const Mesh& mesh = subject.mesh;
  if (mesh.vertices.rows() == 0) return;
  add("pose/drag", [&](benchmark::State& state) {
    const Model model = train(subject.cage);
    const Binding binding = model.bind(mesh.vertices);
    while (state.KeepRunning()) {
      Points deformed;
      state.counters["step_seconds"] = drag_seconds(model, mesh);
      state.counters["deformations_a_step"] =
          state.counters["step_seconds"] / least_seconds(300, [&] { binding.deform(subject.pose, deformed, 1); });
      state.counters["preparing_over_draft"] =
          least_seconds(
              5,
              [&] {
                Poser(model, mesh.vertices, mesh.triangles, kOneThread).set_pins({far_apart(mesh.vertices, 12)});
              }) /
          least_seconds(5, [&] {
            benchmark::DoNotOptimize(train(subject.cage, {.preset = Preset::draft, .compute = kOneThread})
                                         .bind(subject.cage.vertices(), {.compute = kOneThread}));
          });
    }
  })->Iterations(1);
  add("scaling/drag_1000_against_100_vertices", [&](benchmark::State& state) {
    const auto seconds_with = [&](int count) {
      return drag_seconds(train(make_cage(mesh.vertices, mesh.triangles, {.vertices = count}).to_cage()), mesh);
    };
    while (state.KeepRunning()) state.counters["ratio"] = seconds_with(1000) / seconds_with(100);
  })->Iterations(1);
}

}  // namespace vbc::bench
