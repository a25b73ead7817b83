#include "pose/control.hpp"
#include "pose/rigid/strengths.hpp"
#include "vbc/text.hpp"
#include "vbc/watch.hpp"
#include "weights/cage/character.hpp"

namespace vbc {
namespace {

rigid::Body prepare_body(const Model& model, const Points& vertices, const Faces& triangles, Compute compute) {
  const Phase phase("preparing to pose");
  return {model.cage().data().domain, rigid::draw_samples(model, vertices, triangles, compute)};
}

}  // namespace

/// Springs that tie each sample to where a given pose puts it.
struct Stiffening {
  Stiffening(const rigid::Body& body, double own_rigidity, Compute compute)
      : rigidity(own_rigidity),
        springs(springs_of(body)),
        descent(body, springs, rigid::kStiffeningVolume, compute),
        pull(3, springs.cols()) {}

  [[nodiscard]] rigid::Matrix springs_of(const rigid::Body& body) const {
    const double strength = rigid::kTieStrength * (1 - rigidity) / std::max(rigidity, 1e-6) + 2;
    std::vector<double> strengths;
    strengths.reserve(body.samples.points.size());
    for (const rigid::Sample& sample : body.samples.points) strengths.push_back(strength * sample.measure);
    return weight_products(body.samples.influences, strengths, body.rest.size());
  }

  double rigidity;
  rigid::Matrix springs;
  rigid::Descent descent;
  rigid::Vectors pull;
};

struct Poser::State {
  State(const Model& own_model, const Points& vertices, const Faces& triangles, Compute own_compute)
      : model(own_model),
        cage(model.cage().data()),
        compute(own_compute),
        body(prepare_body(model, vertices, triangles, compute)),
        mesh(cage.box.to_unit(vertices, "the mesh's vertices"), to_facets(triangles)),
        pose(3, std::ssize(body.rest)),
        result(cage.vertices) {
    read(cage.vertices);
    if (std::ssize(cage.columns) < cage.vertices.rows())
      spare_weights = model.weights(cage.vertices, {.compute = compute});
  }

  void read(const Points& posed_cage) {
    check_pose(cage, posed_cage);
    for (Eigen::Index vertex = 0; vertex < pose.cols(); ++vertex)
      pose.col(vertex) = cage.box.to_unit(posed_cage, cage.columns[vertex]);
  }

  const Points& write() {
    const auto at = [&](Eigen::Index row, int axis) -> double& {
      return result(row, result.cols() == 2 ? axis : cage.box.axes[axis]);
    };
    for (int axis = 0; axis < body.dimension; ++axis) {
      for (Eigen::Index vertex = 0; vertex < pose.cols(); ++vertex)
        at(cage.columns[vertex], axis) = cage.box.origin[axis] + cage.box.size * pose(axis, vertex);
      // A vertex that has no weight goes where the deformation takes it.
      for (int row = 0; row < spare_weights.rows(); ++row) {
        if (std::ranges::binary_search(cage.columns, row)) continue;
        const double origin = at(cage.columns[0], axis);
        at(row, axis) = origin;
        for (Weights::InnerIterator entry(spare_weights, row); entry; ++entry)
          at(row, axis) += entry.value() * (at(entry.col(), axis) - origin);
      }
    }
    return result;
  }

  const Points& move(const Points& positions, const Points& turns, const Points& sizes, const Points& maps,
                     int rounds) {
    if (!control) fail("there are no pins to move; set them first");
    if (rounds < 0) fail("the rounds cannot be ", rounds);
    control->pins().read(positions, turns, sizes, maps);
    control->move(rounds, pose);
    return write();
  }

  Model model;
  const CageData& cage;
  Compute compute;
  rigid::Body body;
  SurfaceTree mesh;
  Weights spare_weights;
  std::unique_ptr<rigid::Control> control;
  std::optional<Stiffening> stiffening;
  rigid::Vectors pose;
  Points result;
};

Pins trained_skeleton(const Model& model) {
  const Character* character = model.cage().data().character.get();
  if (character == nullptr) return {};
  return {character->skeleton.rest, character->skeleton.parents, character->skeleton.names};
}

Poser::Poser(const Model& model, const Points& vertices, const Faces& triangles, Compute compute)
    : state_(std::make_unique<State>(model, vertices, triangles, compute)) {}
Poser::Poser(Poser&&) noexcept = default;
Poser& Poser::operator=(Poser&&) noexcept = default;
Poser::~Poser() = default;

void Poser::set_pins(const Pins& pins) {
  const Phase phase("preparing to pose");
  state_->control = std::make_unique<rigid::Control>(state_->model, state_->body, state_->mesh, pins, state_->compute);
}

const Points& Poser::follow(const PinTargets& targets, int rounds) {
  return state_->move(targets.positions, targets.turns, targets.sizes, targets.maps, rounds);
}

const Points& Poser::move(const Points& targets, const Points& turns, int rounds) {
  return state_->move(targets, turns, {}, {}, rounds);
}

void Poser::start_from(const Points& posed_cage) {
  state_->read(posed_cage);
  if (state_->control) state_->control->restart();
}

const Points& Poser::stiffen(const Points& posed_cage, double rigidity, int rounds) {
  if (!(rigidity >= 0 && rigidity <= 1)) fail("the rigidity must be from 0 to 1, not ", rigidity);
  if (rounds < 0) fail("the rounds cannot be ", rounds);
  State& state = *state_;
  start_from(posed_cage);
  if (rigidity == 0) return posed_cage.cols() == state.result.cols() ? state.result = posed_cage : state.write();
  if (!state.stiffening || state.stiffening->rigidity != rigidity)
    state.stiffening.emplace(state.body, rigidity, state.compute);
  Stiffening& ties = *state.stiffening;
  const Vec3 origin = state.pose.col(0);
  state.pose.colwise() -= origin;
  ties.pull.setZero();
  rigid::add_product(ties.springs, state.pose, 1, ties.pull);
  ties.descent.forget();
  ties.descent.run(ties.pull, rounds, state.pose);
  state.pose.colwise() += origin;
  return state.write();
}

std::vector<std::string> Poser::warnings() const {
  return state_->control ? state_->control->warnings(state_->pose) : std::vector<std::string>();
}

Poser::Fault Poser::fault() const { return state_->control ? state_->control->fault(state_->pose) : Fault(); }

}  // namespace vbc
