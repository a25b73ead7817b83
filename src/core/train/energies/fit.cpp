// Inverse deformation in three stages: a similarity, the cage alone, then cage and network together.
#include "pose/cage_solve.hpp"
#include "train/energies/fit_objective.hpp"
#include "train/energies/pose_cells.hpp"
#include "train/rates.hpp"
#include "train/tuning.hpp"
#include "vbc/deformation.hpp"
#include "vbc/pose.hpp"
#include "vbc/text.hpp"
#include "weights/model/model_data.hpp"

namespace vbc {
namespace {

void check_input(const Points& vertices, const Faces& triangles, const std::vector<Points>& targets,
                 const FitOptions& options) {
  if (vertices.rows() == 0) fail("the mesh has no vertices");
  if (targets.empty()) fail("fitting needs at least one target");
  check_faces(triangles, vertices.rows());
  if (triangles.rows() == 0 && options.landmarks.empty() && !options.cage_only) {
    fail("the mesh has no faces, and fitting the coordinates samples them; fit the cage only, or give landmarks");
  }
  for (const int landmark : options.landmarks) {
    if (landmark < 0 || landmark >= vertices.rows())
      fail("a landmark has the vertex index ", landmark, ", but the mesh has ", vertices.rows(), " vertices");
  }
  const Eigen::Index expected = options.landmarks.empty() ? vertices.rows() : std::ssize(options.landmarks);
  for (const Points& target : targets) {
    if (target.rows() != expected)
      fail("a target has ", counted(target.rows(), "vertex", "vertices"), ", but ",
           options.landmarks.empty() ? "the mesh has " : "the landmarks are ", expected);
  }
  if (!(options.laplacian_weight >= 0 && options.laplacian_weight <= 1e6))
    fail("the Laplacian's weight must be from 0 to 1e6");
}

/// A few landmarks leave most of the cage open, so it starts as the most rigid one that meets them, at the targets'
/// scale.
Points rigid_cages(const Model& model, const Points& vertices, const Faces& triangles, const Points& landmarks,
                   const Points& goals, const Points& similar, Compute compute) {
  const CageData& cage = model.cage().data();
  Poser poser(model, vertices, triangles, compute);
  poser.set_pins({landmarks});
  const auto in_cage_units = [&](const Points& stacked, Eigen::Index pose, double scale) {
    std::vector<Vec3> points(stacked.rows());
    for (Eigen::Index row = 0; row < stacked.rows(); ++row) points[row] = position(stacked, row, pose) / scale;
    return cage.box.from_unit(points);
  };
  const double rest_size = centred(stack_poses(cage.box, {cage.vertices}, "the cage")).norm();
  Points cages = similar;
  for (Eigen::Index pose = 0; pose < goals.cols() / 3; ++pose) {
    const double found = centred(similar.middleCols<3>(3 * pose)).norm() / rest_size;
    if (found < 1e-3) continue;
    // Bending a limb brings the landmarks nearer each other, which is no change of scale.
    const double scale = found > 0.7 && found < 1.05 ? 1 : found;
    poser.start_from(in_cage_units(similar, pose, scale));
    const Points& posed = poser.move(in_cage_units(goals, pose, scale));
    cages.middleCols<3>(3 * pose) = scale * stack_poses(cage.box, {posed}, "the pose");
  }
  return cages;
}

/// A model with its best cages.
struct Solution {
  Model model;
  Points cages;
  Eigen::MatrixXd errors;
};

/// Trains the network and the cages together, from the best cages alone. Rates scale with the error that those leave.
Model train_jointly(const Solution& start, const Points& points, const Faces& triangles, const Points& goals,
                    const FitOptions& options) {
  const int threads = options.compute.threads;
  const Model model = with_more_freedom(start.model, threads);
  const Field& field = *model.data().field;
  const auto prepared = field.keep_prepared(options.compute);
  const bool paper = options.preset == Preset::paper;
  const double error = start.errors.mean(), rounding = (paper ? 1e-3 : 0.2) * error;
  const auto make_cells = [&] {
    PoseCells cells = fit_cells(model.cage().data().box.to_unit(points, "the mesh's vertices"), triangles, goals,
                                options.laplacian_weight, options.seed);
    cells.rounding = rounding;
    return cells;
  };
  std::optional<kernels::PoseProblem> whole;
  if (!paper) whole = field.pose_problem(make_cells, start.cages, threads);
  const FitRates rates{.batch_size = paper ? 2000 : 840,
                       .cage = paper ? 5e-3 : (whole ? 1.0 : 0.3) * error,
                       .smoothness = paper ? 0 : 0.05 * error * smoothness_unit(model),
                       .laplacian = options.laplacian_weight,
                       .area_share = paper ? 1 : 0.5,
                       .rounding = rounding,
                       .estimates = field.traits().estimates};
  // The whole loss has an exact gradient, so fewer and larger steps do.
  const TuneOptions tuning{.steps = options.steps.value_or(paper ? 10000 : (whole ? 120 : 400)),
                           .learning_rate = paper ? 5e-4 : (whole ? 0.05 : 0.01),
                           .schedule = paper ? stepwise_decay(200, 6000) : nullptr,
                           .seed = options.seed,
                           .compute = options.compute,
                           .progress = options.progress};
  if (!whole) {
    FitObjective objective(model.cage(), points, triangles, goals, start.cages, rates, options.seed);
    if (!field.traits().takes_batches) return fine_tune(model, objective, tuning);
    return tune_for_poses(model, objective.batches(), "fit", rates.smoothness, rates.batch_size / 8, tuning);
  }
  constexpr int kEnergySamples = 500;
  return tune_for_poses(model, {std::move(*whole), rates.cage}, "fit", rates.smoothness, kEnergySamples, tuning);
}

/// In the shape of the rest cage's vertices. Those without weight go where the deformation takes them.
std::vector<Points> unstack(const Solution& solution, Compute compute) {
  const CageData& cage = solution.model.cage().data();
  Points cages = apply_weights(solution.model.weights(cage.vertices, {.compute = compute}), solution.cages);
  cages(cage.columns, Eigen::indexing::all) = solution.cages(cage.columns, Eigen::indexing::all);
  std::vector<Points> poses(cages.cols() / 3, cage.vertices);
  for (Eigen::Index pose = 0; pose < std::ssize(poses); ++pose) {
    for (int axis = 0; axis < cage.box.dimension; ++axis) {
      poses[pose].col(cage.vertices.cols() == 2 ? axis : cage.box.axes[axis]) =
          cages.col(3 * pose + axis).array() * cage.box.size + cage.box.origin[axis];
    }
  }
  return poses;
}

}  // namespace

FitResult fit(const Model& model, const Points& vertices, const Faces& triangles, const std::vector<Points>& targets,
              const FitOptions& options) {
  check_input(vertices, triangles, targets, options);
  const CageData& cage = model.cage().data();
  const Points points =
      options.landmarks.empty() ? vertices : Points(vertices(options.landmarks, Eigen::indexing::all));
  const Points goals = stack_poses(cage.box, targets, "the target's vertices");
  const Points similar = similar_cages(cage, cage.box.to_unit(points, "the mesh's vertices"), goals);
  const Weights weights = model.weights(points, {.compute = options.compute});
  const double rigid_error = distances(apply_weights(weights, similar), goals).mean();
  constexpr double kExact = 1e-5;
  const Points start = options.landmarks.empty() || rigid_error < kExact
                           ? similar
                           : rigid_cages(model, vertices, triangles, points, goals, similar, options.compute);
  const auto solve = [&](const Model& with, const Weights& own) {
    Points cages = solve_cages(cage, own, goals, start, options.compute.threads);
    Eigen::MatrixXd errors = distances(apply_weights(own, cages), goals);
    return Solution{with, std::move(cages), std::move(errors)};
  };
  Solution best = solve(model, weights);
  const double cage_only_error = best.errors.mean();
  if (!options.cage_only && cage_only_error > kExact) {
    const Model tuned = train_jointly(best, points, options.landmarks.empty() ? triangles : Faces(), goals, options);
    Solution joint = solve(tuned, tuned.weights(points, {.compute = options.compute}));
    if (joint.errors.mean() < cage_only_error) best = std::move(joint);
  }

  return {best.model,
          unstack(best, options.compute),
          cage.box.size * best.errors,
          cage.box.size * rigid_error,
          cage.box.size * cage_only_error,
          cage.box.size * best.errors.mean()};
}

}  // namespace vbc
