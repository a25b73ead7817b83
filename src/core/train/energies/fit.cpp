// Inverse deformation in three stages: a similarity, the cage alone, then cage and network together.
#include "pose/cage_solve.hpp"
#include "train/energies/fit_batches.hpp"
#include "train/energies/pose_cells.hpp"
#include "train/energies/principal_motions.hpp"
#include "train/rates.hpp"
#include "train/tuning.hpp"
#include "vbc/deformation.hpp"
#include "vbc/pose.hpp"
#include "vbc/text.hpp"
#include "vbc/watch.hpp"
#include "weights/model/model_data.hpp"

namespace vbc {
namespace {

void check_input(const Points& vertices, const Faces& triangles, const Sequence& targets, const FitOptions& options) {
  if (vertices.rows() == 0) fail("the mesh has no vertices");
  if (targets.count < 1) fail("fitting needs at least one target");
  check_faces(triangles, vertices.rows());
  if (triangles.rows() == 0 && options.landmarks.empty() && !options.cage_only) {
    fail("the mesh has no faces, and fitting the coordinates samples them; fit the cage only, or give landmarks");
  }
  for (const int landmark : options.landmarks) {
    if (landmark < 0 || landmark >= vertices.rows())
      fail("a landmark has the vertex index ", landmark, ", but the mesh has ", vertices.rows(), " vertices");
  }
  if (!(options.laplacian_weight >= 0 && options.laplacian_weight <= 1e6))
    fail("the Laplacian's weight must be from 0 to 1e6");
}

/// A few landmarks leave most of the cage open, so it starts as the most rigid one that meets them, at the targets'
/// scale.
Points rigid_cages(const Model& model, const Points& vertices, const Faces& triangles, const Points& landmarks,
                   const Weights& weights, const Points& goals, const Points& similar, Compute compute) {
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
    // Bending a limb brings the landmarks nearer each other, which is no change of scale. Unlike one, it leaves the
    // best similarity off by about as much.
    const Points own = goals.middleCols<3>(3 * pose);
    const double off = (apply_weights(weights, similar.middleCols<3>(3 * pose)) - own).norm() / centred(own).norm();
    const double scale = found > 0.7 && found < 1.05 && off > 0.25 * std::abs(1 - found) ? 1 : found;
    poser.start_from(in_cage_units(similar, pose, scale));
    const Points& posed = poser.move(in_cage_units(goals, pose, scale));
    cages.middleCols<3>(3 * pose) = scale * stack_poses(cage.box, {posed}, "the pose");
  }
  return cages;
}

/// A model with its best cages. Distances are in the unit box.
struct Solution {
  Model model;
  Points cages;
  Points errors;  // if they are kept
  double start_error = 0, mean = 0, mean_square = 0, worst = 0;
};

/// The targets go by in runs, so that a long sequence is never held whole.
class Fitting {
 public:
  Fitting(const Model& model, const Points& vertices, const Faces& triangles, const Sequence& targets,
          const FitOptions& options)
      : model_(model),
        cage_(model.cage().data()),
        vertices_(vertices),
        triangles_(triangles),
        targets_(targets),
        options_(options),
        points_(options.landmarks.empty() ? vertices : Points(vertices(options.landmarks, Eigen::indexing::all))),
        rest_(cage_.box.to_unit(points_, "the mesh's vertices")),
        is_published_(!options.cage_only && follows_the_paper(model, options.preset)) {
    if (options.cage_only || is_published_) return;
    // At the default weight, the error's Laplacian counts as much as the error over this share of the cage's size.
    constexpr double kStiffness = 0.005;
    cells_ =
        fit_cells(rest_, faces(), kStiffness * std::pow(options.laplacian_weight / FitOptions().laplacian_weight, 0.25),
                  options.seed);
    motions_.emplace(cells_.cells.points, cage_.box.to_unit(cage_.vertices, "the cage"));
  }

  /// The first call is for the given model.
  Solution solve(const Model& model) {
    constexpr int kRun = 8;
    constexpr double kExact = 1e-5;
    const bool is_first = starts_.size() == 0;
    const Weights weights = model.weights(points_, {.compute = options_.compute});
    const Phase phase("solving for the cage");
    CageSolver solver(cage_, weights, motions_ ? CageSolver::Least::squares : CageSolver::Least::distance,
                      options_.compute.threads);
    Solution found{model, Points(cage_.vertices.rows(), 3 * targets_.count),
                   Points(options_.keeps_errors ? points_.rows() : 0, targets_.count)};
    starts_.resizeLike(found.cages);
    const double share = 1 / (static_cast<double>(points_.rows()) * targets_.count);
    for (Eigen::Index first = 0; first < targets_.count; first += kRun) {
      phase.reach(first, targets_.count);
      const Eigen::Index count = std::min<Eigen::Index>(kRun, targets_.count - first);
      const Points goals = stacked_targets(first, count);
      auto start = starts_.middleCols(3 * first, 3 * count);
      if (is_first) {
        start = similar_cages(cage_, rest_, goals);
        const Eigen::MatrixXd off = distances(apply_weights(weights, start), goals);
        found.start_error += share * off.sum();
        if (!options_.landmarks.empty() && off.mean() > kExact)
          start = rigid_cages(model, vertices_, triangles_, points_, weights, goals, start, options_.compute);
      }
      const Points cages = solver.solve(goals, start);
      const Eigen::MatrixXd errors = distances(apply_weights(weights, cages), goals);
      found.cages.middleCols(3 * first, 3 * count) = cages;
      if (options_.keeps_errors) found.errors.middleCols(first, count) = errors;
      found.mean += share * errors.sum();
      found.mean_square += share * errors.squaredNorm();
      found.worst = std::max(found.worst, errors.maxCoeff());
      if (is_first && motions_) motions_->add(apply_weights(cells_.sampling, goals), cages);
    }
    return found;
  }

  /// Trains the weights and the cages together, from the best cages alone. Rates scale with the error that those leave.
  Model train(const Solution& start) {
    TuneOptions tuning{.steps = options_.steps.value_or(is_published_ ? 10000 : 240),
                       .learning_rate = is_published_ ? 5e-4 : 0.05,
                       .seed = options_.seed,
                       .compute = options_.compute,
                       .progress = options_.progress};
    if (is_published_) {
      tuning.schedule = stepwise_decay(200, 6000);
      return tune_as_published(model_,
                               fit_batches(rest_, faces(), stacked_targets(0, targets_.count), start.cages,
                                           options_.laplacian_weight, 1e-3 * start.mean, options_.seed),
                               "fit", tuning);
    }
    // Scaled so, the loss is a frame's mean squared error.
    const double error = std::sqrt(start.mean_square), per_frame = 1 / std::sqrt(targets_.count);
    const auto [targets, cages] = motions_->finish(0.02 * error / per_frame);
    cells_.cells.targets = per_frame * targets;
    // A grid finer than the points are spaced would learn them one by one, and not what lies between them.
    const auto grid_cells = static_cast<int>(std::clamp(0.8 / cells_.spacing, 8.0, 128.0));
    return reweigh(model_, pose_lesson(std::move(cells_.cells), per_frame * cages, error / std::sqrt(cages.cols())),
                   grid_cells, "fit", tuning);
  }

 private:
  [[nodiscard]] Faces faces() const { return options_.landmarks.empty() ? triangles_ : Faces(); }

  [[nodiscard]] Points stacked_targets(Eigen::Index first, Eigen::Index count) const {
    std::vector<Points> frames;
    for (Eigen::Index index = first; index < first + count; ++index) {
      const Eigen::Index rows = frames.emplace_back(targets_.at(static_cast<int>(index))).rows();
      if (rows != points_.rows())
        fail("a target has ", counted(rows, "vertex", "vertices"), ", but ",
             options_.landmarks.empty() ? "the mesh has " : "the landmarks are ", points_.rows());
    }
    return stack_poses(cage_.box, frames, "the target's vertices");
  }

  const Model& model_;
  const CageData& cage_;
  const Points& vertices_;
  const Faces& triangles_;
  const Sequence& targets_;
  const FitOptions& options_;
  Points points_;  // that have targets
  std::vector<Vec3> rest_;
  bool is_published_;
  FitCells cells_;
  std::optional<PrincipalMotions> motions_;
  Points starts_;
};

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

FitResult fit(const Model& model, const Points& vertices, const Faces& triangles, const Sequence& targets,
              const FitOptions& options) {
  constexpr double kExact = 1e-5;
  check_input(vertices, triangles, targets, options);
  Fitting fitting(model, vertices, triangles, targets, options);
  Solution best = fitting.solve(model);
  const double rigid_error = best.start_error, cage_only_error = best.mean, size = model.cage().data().box.size;
  if (!options.cage_only && cage_only_error > kExact) {
    Solution joint = fitting.solve(fitting.train(best));
    if (joint.mean < cage_only_error) best = std::move(joint);
  }
  best.errors *= size;
  return {best.model,
          unstack(best, options.compute),
          std::move(best.errors),
          size * rigid_error,
          size * cage_only_error,
          size * best.mean,
          size * std::sqrt(best.mean_square),
          size * best.worst};
}

FitResult fit(const Model& model, const Points& vertices, const Faces& triangles, const std::vector<Points>& targets,
              const FitOptions& options) {
  const Sequence sequence(static_cast<int>(targets.size()), [&](int index) { return targets[index]; });
  return fit(model, vertices, triangles, sequence, options);
}

}  // namespace vbc
