#include "device/kernel_trials.hpp"

#include "binding/binding_data.hpp"
#include "device/devices.hpp"
#include "device/trials/survey_trials.hpp"
#include "pose/rigid/descent.hpp"
#include "train/energy_spec.hpp"
#include "train/learner.hpp"
#include "weights/cage/sampling.hpp"
#include "weights/field/formula_graph.hpp"
#include "weights/field/nodes/energy_samples.hpp"
#include "weights/model/model_data.hpp"

namespace vbc {
namespace {

using kernels::AdamStep;
using Values = std::vector<float>;

/// A model of a roof-shaped prism, which has a mirror plane. Its parameters are random, so that every layer matters.
Model tiny_model(bool has_nodes) {
  const Points corners{{-1, 0, 0},      {1, 0, 0},     {0, 1.3, 0.1}, {-0.9, 0.1, 1.7},
                       {0.9, 0.1, 1.7}, {0, 1.1, 1.5}, {0, 0.4, 2.2}};
  const Cage cage(corners, std::vector<std::vector<int>>{
                               {0, 2, 1}, {0, 1, 4, 3}, {1, 2, 5, 4}, {2, 0, 3, 5}, {3, 4, 6}, {4, 5, 6}, {5, 3, 6}});
  Settings settings = Settings::preset(Preset::fast, 3);
  settings.encoding = {.levels = 3, .features = 2, .log2_table_size = 6, .coarsest = 2, .finest = 9};
  settings.network = {.width = 16, .hidden_layers = 2};
  settings.nodes = {.spacing = has_nodes ? 1.0 : 0.0, .fewest = 40, .most = 100, .sweeps = 1};
  settings.simplices.coverage_samples = 100;
  settings.optimizer.batch_size = 12;
  // Long differences and a rounded energy keep single precision's noise far below the tolerance.
  settings.loss.step = 0.04;
  settings.loss.tv_rounding = 0.1;
  ModelParts parts = untrained_model(cage, {.settings = settings, .compute = {Device::cpu, 1}}).data().parts;
  kernels::Random random(1);
  for (float& parameter : parts.state.parameters) parameter = 0.6F * random.symmetric();
  return make_model(std::move(parts));
}

Values dense(const kernels::SparseRows& rows, size_t width) {
  Values values(rows.size() * width);
  for (size_t row = 0; row < rows.size(); ++row) {
    for (const auto [vertex, value] : rows.row(row)) values.at(row * width + vertex) = value;
  }
  return values;
}

class Problem {
 public:
  Values formula(const TrialDevice& device) const {
    return dense(formula_of(plain_, device)->evaluate(singles(), 1), width_);
  }

  Values energy(const TrialDevice& device, bool wants_gradient, bool tensor_cores = false) const {
    const auto training = training_of(plain_, device, tensor_cores);
    const auto points = training->at_points(balls_);
    points->add_smoothness(energy_spec(plain_), 0);
    return wants_gradient ? training->pending_gradient() : Values{static_cast<float>(training->take_loss())};
  }

  /// The second step is a graph.
  Values two_steps(const TrialDevice& device) const {
    const auto training = training_of(plain_, device);
    const auto points = training->at_points(balls_);
    for (int step = 0; step < 2; ++step) {
      points->add_smoothness(energy_spec(plain_), step);
      training->update(AdamStep::make(0.01, 0.9, 0.99, 0.1, step + 1));
    }
    Values change = training->state().parameters;
    for (size_t at = 0; at < change.size(); ++at) change[at] -= plain_.data().parts.state.parameters[at];
    return change;
  }

  Values node_weights(const TrialDevice& device) const {
    const std::vector<kernels::Block> blocks = formula_of(nodal_, device)->evaluate_nodes(*graph_, 1);
    const auto* first = reinterpret_cast<const float*>(blocks.data());
    return {first, first + kernels::kBlockSize * blocks.size()};
  }

  Values node_gradient(const TrialDevice& device) const {
    const auto training = training_of(nodal_, device);
    const auto nodes = training->at_nodes(graph_);
    nodes->set_samples(samples_);
    nodes->forward();
    nodes->add_energy(energy_spec(nodal_), 0);
    nodes->backward();
    return training->pending_gradient();
  }

  /// The gradient of one of the paper's losses on a pose; then what that did to its cage.
  Values pose_gradient(const TrialDevice& device, bool fits) const {
    const FormulaShape& shape = *plain_.data().formula.shape();
    const kernels::NodeGraph graph = formula_graph(shape, singles(), {}, 1);
    kernels::SparseRows mixes;
    for (int32_t point = 0; point < std::ssize(points_); ++point) {
      mixes.add({point, 1});
      mixes.end_row();
    }
    kernels::PoseProblem problem = make_pose_problem(shape, cells(fits), mixes, graph.size(), pose_);
    list_weights_by_column(graph.patterns.back(), problem);
    const auto training = training_of(plain_, device);
    const auto points = training->at_points(balls_);
    points->set_poses({problem.cages, std::vector<kernels::VectorMoments>(problem.cages.size()), {}});
    points->add_pose_loss(graph, problem, {AdamStep::make(0.01, 0.9, 0.99, 0.1, 1), 0});
    Values values = training->pending_gradient();
    for (size_t at = 0; const kernels::Float3 vertex : points->poses().cages)
      values.push_back((vertex - problem.cages[at++]).x);
    return values;
  }

  /// The second step's gradient, which shows what the first did to the cage.
  Values reweighing_gradient(const TrialDevice& device, bool fits) const {
    Reweighing reweighing = Reweighing::untrained(nodal_.data().domain(), 4, 1);
    kernels::Random random(1);
    for (float& parameter : reweighing.state.parameters) parameter = 0.6F * random.symmetric();
    const auto learner = pose_lesson(cells(fits), pose_, 0.01)
                             .start(with_reweighing(nodal_, reweighing, nodal_.info()), 0, device.compute());
    learner->add_gradient(0, 1);
    learner->update(0, 0);
    learner->add_gradient(1, 1);
    return learner->pending_gradient();
  }

  Values interpolated(const TrialDevice& device) const {
    const InterpolationRequest request{
        .node_weights = &field_.node_weights({Device::cpu, 1}).on_host, .threads = 1, .mixer = device.mixer};
    return dense(ungroup(field_.interpolator().interpolate(points_, request).weights, 1), width_);
  }

  /// The weights and their gradients, from nodes that the device links itself.
  Values bound(const TrialDevice& device) const {
    const Model fresh = with_state(nodal_, nodal_.data().parts.state, nodal_.info());
    Points points = nodal_.cage().data().box.from_unit(points_);
    points(0, 0) += 3;  // for the host
    const Binding binding = fresh.bind(points, {.compute = device.compute(), .gradients = true});
    Eigen::MatrixXf both(2 * points.rows(), width_);
    both << Eigen::MatrixXf(binding.weights()), Eigen::MatrixXf(binding.gradients()[0]);
    return {both.data(), both.data() + both.size()};
  }

  Values drawn_energy(const TrialDevice& device) const {
    const auto training = training_of(nodal_, device);
    const auto graph = field_.graph_on(training->formula(), device.compute());
    const auto nodes = training->at_nodes(graph);
    nodes->set_samples(std::make_shared<const kernels::EnergySamples>(draw_energy_samples(field_, *graph, 1, 1, 1)));
    nodes->forward();
    nodes->add_energy(energy_spec(nodal_), 0);
    nodes->backward();
    return training->pending_gradient();
  }

  Values posed(const TrialDevice& device) const {
    const Domain& domain = nodal_.data().domain();
    const rigid::Body body(
        domain, rigid::draw_samples(nodal_, nodal_.cage().data().box.from_unit(points_), {}, {Device::cpu, 1}));
    rigid::Matrix springs(domain.vertex_count(), domain.vertex_count());
    springs.setIdentity();
    rigid::Vectors pose = pose_.transpose();
    const rigid::Vectors pull = pose;
    rigid::Descent(body, springs, 3, device.compute()).run(pull, 4, pose);
    return {pose.data(), pose.data() + pose.size()};
  }

  Values deformed(const TrialDevice& device, bool turns) const {
    const Points points = nodal_.cage().data().box.from_unit(points_);
    BindingData data = nodal_.bind(points, {.compute = {Device::cpu, 1}, .gradients = true}).data();
    if (device.gpu < 0) data.playable.lanes = device.lanes;
    const Binding binding = Binding(std::make_shared<const BindingData>(std::move(data))).on(device.compute());
    Frames result;
    turns ? binding.turn(pose_, {points, {}}, result, 1) : binding.deform(pose_, result.normals, 1);
    return {result.normals.data(), result.normals.data() + result.normals.size()};
  }

 private:
  static std::unique_ptr<kernels::Formula> formula_of(const Model& model, const TrialDevice& device) {
    return device.backend->formula(model.data().formula.network());
  }

  static std::unique_ptr<kernels::Training> training_of(const Model& model, const TrialDevice& device,
                                                        bool tensor_cores = false) {
    kernels::FormulaParts network = model.data().formula.network();
    network.tensor_cores = tensor_cores;
    return device.backend->training(network, {}, {}, 1);
  }

  [[nodiscard]] PoseCells cells(bool fits) const {
    PoseCells cells{points_, {}, {}, fits ? Points(Points::Zero(std::ssize(points_), 3)) : Points(), 0.01};
    for (int32_t first = 0; first + 3 < std::ssize(points_); ++first)
      cells.add_cell(std::array{first, first + 1, first + 2, first + 3}, 1, 0.1);
    return cells;
  }

  [[nodiscard]] std::vector<kernels::Float3> singles() const {
    std::vector<kernels::Float3> singles(points_.size());
    std::ranges::transform(points_, singles.begin(), to_float);
    return singles;
  }

  Model plain_ = tiny_model(false), nodal_ = tiny_model(true);
  NodeField field_{nodal_.data().formula, nodal_.data().parts.nodes};
  size_t width_ = plain_.cage().vertex_count();
  std::vector<kernels::Ball> balls_ = sample_interior(plain_.data().domain(), 16, 0.03, 1, 1);
  std::vector<Vec3> points_ = centres_of(balls_);
  Points pose_ = 0.4 * plain_.cage().vertices().array() + 0.1 * plain_.cage().vertices().array().square();
  std::shared_ptr<const kernels::NodeGraph> graph_ = field_.graph(1);
  std::shared_ptr<const kernels::EnergySamples> samples_ =
      std::make_shared<const kernels::EnergySamples>(draw_energy_samples(field_, *graph_, 1, 1, 1));
};

}  // namespace

std::vector<KernelTrial> kernel_trials() {
  const auto problem = std::make_shared<const Problem>();
  return {
      {"deform", 1e-5, [=](const TrialDevice& device) { return problem->deformed(device, false); }},
      {"cells, foreign patches", 1e-5, placed_nodes, true, false},
      {"interior simplices, wrapping, cover", 1e-5, chosen_simplices, true, false},
      {"lookup, encode, mlp, blend", 1e-4, [=](const TrialDevice& device) { return problem->formula(device); }},
      {"sample, difference loss", 1e-3, [=](const TrialDevice& device) { return problem->energy(device, false); }},
      {"loss, blend, mlp and encode backward", 2e-3,
       [=](const TrialDevice& device) { return problem->energy(device, true); }},
      {"adam, a step as a graph", 5e-3, [=](const TrialDevice& device) { return problem->two_steps(device); }},
      {"blend at nodes, mirrors, sweep", 1e-4,
       [=](const TrialDevice& device) { return problem->node_weights(device); }},
      {"energy at nodes, and backward", 2e-3,
       [=](const TrialDevice& device) { return problem->node_gradient(device); }},
      {"linking, mixes, combining", 1e-4, [=](const TrialDevice& device) { return problem->bound(device); }, true,
       false},
      {"drawing samples, transposing", 2e-3, [=](const TrialDevice& device) { return problem->drawn_energy(device); },
       true, false},
      {"rounds of posing", 1e-4, [=](const TrialDevice& device) { return problem->posed(device); }, true, false},
      {"arap loss", 2e-3, [=](const TrialDevice& device) { return problem->pose_gradient(device, false); }},
      {"fitting loss", 2e-3, [=](const TrialDevice& device) { return problem->pose_gradient(device, true); }},
      {"reweighing for arap", 1e-2,
       [=](const TrialDevice& device) { return problem->reweighing_gradient(device, false); }, true, false},
      {"reweighing for a fit", 1e-2,
       [=](const TrialDevice& device) { return problem->reweighing_gradient(device, true); }, true, false},
      {"mlp on tensor cores", 5e-2, [=](const TrialDevice& device) { return problem->energy(device, true, true); },
       true, false},
      {"interpolation", 1e-4, [=](const TrialDevice& device) { return problem->interpolated(device); }, false},
      {"jacobians, frames", 1e-4, [=](const TrialDevice& device) { return problem->deformed(device, true); }},
  };
}

}  // namespace vbc
