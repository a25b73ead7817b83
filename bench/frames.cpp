// A frame of the player on one thread, beside a plain skin of four bones.
#include "bench.hpp"
#include "plain_skin.hpp"
#include "vbc/player.h"

namespace vbc::bench {
namespace {

using Floats = Eigen::Matrix<float, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor>;

void measure_frames(benchmark::State& state, const Subject& subject, bool compact) {
  const Points& points = subject.mesh.vertices;
  const Model model = train(subject.cage);
  const Binding plain = model.bind(points, {.compact = compact}),
                full = model.bind(points, {.gradients = true, .compact = compact});
  const Floats pose = subject.pose.cast<float>(), rest = Floats::Random(points.rows(), 2 * points.cols());
  Floats positions(points.rows(), points.cols()), directions = rest;
  vbc_play_job moving{};
  moving.binding = &plain.playable();
  moving.posed_cage = {pose.data(), 0, static_cast<int32_t>(pose.cols()), 0};
  moving.count = points.rows();
  moving.positions.data = positions.data();
  vbc_play_job turning = moving;
  const size_t stride = sizeof(float) * rest.cols();
  turning.binding = &full.playable();
  turning.rest_normals = {rest.data(), stride, 0, 0};
  turning.rest_tangents = {rest.data() + points.cols(), stride, 0, 0};
  turning.normals = {directions.data(), stride, 0, 0};
  turning.tangents = {directions.data() + points.cols(), stride, 0, 0};
  Points in_space = Points::Zero(points.rows(), 3), doubles;
  in_space.leftCols(points.cols()) = points;
  PlainSkin skin(in_space);

  const auto play = [](const vbc_play_job& job) {
    if (const vbc_play_status status = vbc_play(&job)) throw Error(vbc_play_describe(status));
  };
  const std::array<std::pair<const char*, std::function<void()>>, 4> frames{
      {{"positions", [&] { play(moving); }},
       {"doubles", [&] { plain.deform(subject.pose, doubles, 1); }},
       {"with_directions", [&] { play(turning); }},
       {"plain_skin", [&] { skin.play(); }}}};
  std::array<double, 4> best{1e9, 1e9, 1e9, 1e9};
  while (state.KeepRunning()) {
    for (size_t run = 0; run < 3 * frames.size(); ++run)
      best[run / 3] = std::min(best[run / 3], timed(frames[run / 3].second));
  }
  const auto count = static_cast<double>(points.rows());
  for (size_t kind = 0; kind < frames.size(); ++kind)
    state.counters[frames[kind].first + std::string("_nanoseconds")] = 1e9 * best[kind] / count;
  state.counters["bytes"] = static_cast<double>(serialize_binding(plain).size()) / count;
  state.counters["bytes_with_gradients"] = static_cast<double>(serialize_binding(full).size()) / count;
  state.counters["error_over_size"] =
      (positions.cast<double>() - model.bind(points).deform(subject.pose)).rowwise().norm().maxCoeff() /
      (subject.cage.vertices().colwise().maxCoeff() - subject.cage.vertices().colwise().minCoeff()).maxCoeff();
}

}  // namespace

void register_frames(const Subject& subject) {
  if (subject.mesh.vertices.rows() == 0) return;
  for (const bool compact : {false, true}) {
    add(compact ? "frame/compact" : "frame/full", [=, &subject](benchmark::State& state) {
      measure_frames(state, subject, compact);
    })->Iterations(200);
  }
}

}  // namespace vbc::bench
