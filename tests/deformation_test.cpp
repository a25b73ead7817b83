// Objectives beyond smoothness: a user's own, ARAP and fitting.
#include <gtest/gtest.h>

#include <Eigen/QR>

#include "support/cages.hpp"
#include "support/reference.hpp"
#include "train/energies/arap.hpp"
#include "train/energies/fit_batches.hpp"
#include "train/energies/pose_cells.hpp"
#include "train/learner.hpp"

namespace vbc::test {
namespace {

struct Scene {
  Model model;
  Points vertices;
  Faces triangles;
};

/// A ball of `detail` rings in a cage with room around it, or in 2D its flattened shadow.
Scene ball_scene(int dimension, int detail = 9) {
  Cage cage = sphere(2, 5).cage();
  if (dimension == 2)
    cage = polygon({{1, 0}, {0.7, 0.7}, {0, 1}, {-0.7, 0.7}, {-1, 0}, {-0.7, -0.7}, {0, -1}, {0.7, -0.7}}).cage();
  const Shape ball = sphere(detail, 2 * detail);
  std::vector<int> corners;
  for (const std::vector<int>& face : ball.polygons) {
    for (size_t last = 2; last < face.size(); ++last)
      corners.insert(corners.end(), {face[0], face[last - 1], face[last]});
  }
  return {train(cage, quick_options(cage, 100)), 0.4 * ball.vertices.leftCols(dimension),
          Faces::Map(corners.data(), std::ssize(corners) / 3, 3)};
}

Points bent(Points points, double amount) {
  points.col(1).array() += amount * points.col(0).array().square();
  return points;
}

Points rippled(Points points, double amount = 0.03) {
  points.col(1).array() += amount * (7 * points.col(0).array()).sin();
  return points;
}

double arap_energy(const Model& model, const Scene& scene, const Points& pose) {
  return arap(model, scene.vertices, scene.triangles, {pose}, {.steps = 0}).energy_before;
}

/// A model of the same cage that averages over a ball at each point.
Model without_nodes(const Model& model) { return train(model.cage(), options_without_nodes(model.cage(), 0)); }

struct FunctionObjective final : Objective {
  explicit FunctionObjective(std::function<double(Step&)> function) : loss(std::move(function)) {}
  double evaluate(Step& step) override { return loss(step); }
  std::function<double(Step&)> loss;
};

double first_loss(Learner& learner) {
  const double on_host = learner.add_gradient(0, 0);
  return on_host + learner.take_loss();
}

void run_step(const Model& model, const std::function<double(Step&)>& loss) {
  FunctionObjective objective(loss);
  first_loss(*objective_lesson(model, objective, 1, 0).start(model, 0, {Device::cpu, 2}));
}

/// Compares the gradient that a lesson's first step leaves with the change of its loss along a random direction.
void expect_lesson_gradient(const Model& model, const Lesson& lesson, double tolerance = 0.03) {
  const auto learner = lesson.start(model, 0, {Device::cpu, 2});
  first_loss(*learner);
  const std::vector<float> gradient = learner->pending_gradient();
  const double length = Eigen::VectorXf::Map(gradient.data(), std::ssize(gradient)).norm();
  kernels::Random random(1);
  std::vector<float> ahead = learner->state().parameters, behind = ahead;
  double claimed = 0;
  for (size_t index = 0; index < gradient.size(); ++index) {
    // Mostly along the gradient, so that the change stands out from single precision's noise.
    const auto change = static_cast<float>(2e-2 * gradient[index] / length + 3e-4 * random.symmetric());
    ahead[index] += change;
    behind[index] -= change;
    claimed += 2 * change * gradient[index];
  }
  const auto loss_with = [&](const std::vector<float>& parameters) {
    return first_loss(*lesson.start(learner->model({parameters, {}, {}}, model.info()), 0, {Device::cpu, 2}));
  };
  EXPECT_NEAR((loss_with(ahead) - loss_with(behind)) / claimed, 1, tolerance);
}

void expect_objective_gradient(const Model& first, const std::function<double(Step&)>& loss) {
  FunctionObjective objective(loss);
  Reweighing smooth = *reweighed_at_random(first, 2, 0.3F).data().parts.reweighing;
  // A loss on slopes jumps wherever a change of the parameters moves a kink across a point.
  smooth.shape.leaky_slope = 0.99;
  const Model model = with_reweighing(first, smooth, first.info());
  expect_lesson_gradient(model, objective_lesson(model, objective, 1, 0));
}

TEST(Reweighing, AnyNetworkLeavesValidWeights) {
  for (uint64_t seed = 0; seed < 6; ++seed) {
    const Cage cage = random_shape(2 + static_cast<int>(seed % 2), seed).cage();
    const Model first = train(cage, quick_options(cage, 5));
    Points points(300 + cage.vertices().rows(), cage.dimension());
    points << interior_points(cage, 300, seed), cage.vertices().leftCols(cage.dimension());
    for (const float size : {0.3F, 1.0F, 5.0F, 1e4F}) {
      SCOPED_TRACE(text("seed ", seed, ", size ", size));
      expect_valid_weights(reweighed_at_random(first, seed, size), points, false);
    }
    const Eigen::MatrixXf before = first.weights(points),
                          after = reweighed_at_random(first, seed, 0.6F).weights(points);
    EXPECT_GT((after - before).cwiseAbs().maxCoeff(), 0.01);
    EXPECT_EQ((before.array() == 0).select(after, 0).maxCoeff(), 0) << "no point takes up a new cage vertex";
    EXPECT_LE((Eigen::MatrixXf(reweighed_at_random(first, seed, 0).weights(points)) - before).cwiseAbs().maxCoeff(),
              1e-5);
  }
}

TEST(Reweighing, ItsWeightsAreContinuousAcrossTheBoundaryAndStored) {
  for (const int dimension : {2, 3}) {
    const Model model = reweighed_at_random(ball_scene(dimension).model, 1, 0.6F);
    const Eigen::RowVectorXd way = Vec3(1.3, 0.4, 0.2).head(dimension).transpose();
    const Points line = Eigen::VectorXd::LinSpaced(4000, -1, 1) * way;
    const Eigen::MatrixXf weights = model.weights(line);
    EXPECT_LE((weights.topRows(3999) - weights.bottomRows(3999)).cwiseAbs().maxCoeff(), 5e-3);
    EXPECT_LE((weights.cast<double>() * model.cage().vertices().leftCols(dimension) - line).cwiseAbs().maxCoeff(),
              1e-5);
    EXPECT_TRUE(Eigen::MatrixXf(deserialize_model(serialize_model(model)).weights(line)) == weights);
  }
}

TEST(Reweighing, ABindingsJacobiansFollowIt) {
  const Scene scene = ball_scene(3, 5);
  const Model model = reweighed_at_random(scene.model, 1, 0.6F);
  const Points pose = rippled(model.cage().vertices(), 0.3);
  const auto error_of_model = [&](const Model& own) {
    Points jacobians;
    own.bind(scene.vertices, {.gradients = true}).jacobians(pose, jacobians);
    const Eigen::RowVector3d step(2e-3, 0, 0);
    const Points along_x = (model.bind(scene.vertices.rowwise() + step).deform(pose) -
                            model.bind(scene.vertices.rowwise() - step).deform(pose)) /
                           4e-3;
    return (jacobians(Eigen::indexing::all, std::array{0, 3, 6}) - along_x).rowwise().norm().mean();
  };
  EXPECT_LT(error_of_model(model), 0.3 * error_of_model(scene.model));
}

TEST(Objective, TheGradientPassesThroughAnyModelAndTheOutside) {
  for (const int dimension : {2, 3}) {
    const Scene scene = ball_scene(dimension, 3);
    const Points points = 2.2 * scene.vertices, pose = rippled(scene.model.cage().vertices(), 0.3);
    for (const Model& model : {scene.model, without_nodes(scene.model)}) {
      expect_objective_gradient(model, [&](Step& step) {
        Query& query = step.query(points);
        const Points moved = apply_weights(query.weights(), pose - model.cage().vertices());
        query.backward(2 * moved, pose - model.cage().vertices());
        return moved.squaredNorm();
      });
    }
  }
}

TEST(Objective, TheGradientPassesThroughSpatialGradientsAndSmoothness) {
  for (const int dimension : {2, 3}) {
    const Scene scene = ball_scene(dimension, 4);
    expect_objective_gradient(scene.model, [&](Step& step) {
      Query& query = step.query(scene.vertices);
      double loss = 0;
      for (int axis = 0; const Weights& along : query.gradients()) {
        const Points unit = apply_weights(along, scene.model.cage().vertices());
        EXPECT_LE((unit.rowwise() - Eigen::RowVectorXd::Unit(unit.cols(), axis++)).cwiseAbs().maxCoeff(), 1e-3);
        loss += along.squaredNorm() / 2;
      }
      query.backward(query.gradients());
      return loss;
    });
    expect_objective_gradient(scene.model, [](Step& step) {
      step.add_smoothness(2);
      return 0;
    });
  }
}

TEST(Objective, AQueryHasTheWeightsAsTheyAreFinallyEvaluated) {
  const Model trained = ball_scene(3).model;
  for (const Model& first : {trained, without_nodes(trained)}) {
    const Model model = reweighed_at_random(first, 1, 0.5F);
    const Points points = 1.3 * interior_points(model.cage(), 10);
    run_step(model, [&](Step& step) {
      const Eigen::MatrixXf exact = step.query(points).weights();
      EXPECT_LE((exact - Eigen::MatrixXf(model.weights(points))).cwiseAbs().maxCoeff(), 2e-6);
      EXPECT_LE((Eigen::MatrixXf(step.estimates(points, 3).weights()).row(7) - exact.row(2)).norm(), 2e-6);
      EXPECT_EQ(step.query(Points(0, 3)).weights().rows(), 0);
      EXPECT_ERROR(step.estimates(points, 0), "from 1 to 1000");
      EXPECT_ERROR(step.query(points, 1).backward(Weights(3, 3)), "gradient is 3 x 3");
      EXPECT_ERROR(step.query(points, 1).backward(Weights(exact.sparseView() * NAN)), "not finite");
      return 0;
    });
  }
}

TEST(Arap, TheLossOfItsCellsIsTheMeasuredEnergy) {
  for (const int dimension : {2, 3}) {
    // The larger mesh is only sampled.
    for (const auto& [detail, tolerance] : {std::pair(5, 2e-3), std::pair(150, 0.02)}) {
      const Scene scene = ball_scene(dimension, detail);
      const Model model = reweighed_at_random(scene.model, 1, 0);
      const UnitBox& box = model.cage().data().box;
      const Points& rest = model.cage().vertices();
      // Half turns are the hardest for the search of a rotation.
      const std::vector<Points> poses{bent(rest, 0.8) * Vec3(-1, -1, 1).asDiagonal(), rippled(rest, 0.3)};
      const Lesson lesson = pose_lesson(surface_arap_cells(box.to_unit(scene.vertices, ""), scene.triangles, 2, 0, 0),
                                        stack_poses(box, poses, ""));
      EXPECT_NEAR(first_loss(*lesson.start(model, 0, {Device::cpu, 2})) /
                      arap(model, scene.vertices, scene.triangles, poses, {.steps = 0}).energy_before,
                  1, tolerance);
    }
  }
}

TEST(Deformation, TheLossesOnPosesHaveTheGradientsOfTheirDifferences) {
  for (const int dimension : {2, 3}) {
    const Scene scene = ball_scene(dimension, 4);
    const Cage& cage = scene.model.cage();
    const UnitBox& box = cage.data().box;
    const std::vector<Vec3> vertices = box.to_unit(scene.vertices, "");
    const Points cages = stack_poses(box, {bent(cage.vertices(), 0.8), rippled(cage.vertices(), 0.3)}, ""),
                 targets = stack_poses(box, {rippled(scene.vertices), scene.vertices}, "");
    const Model model = reweighed_at_random(scene.model, 1, 0.3F);
    FitCells fitting = fit_cells(vertices, scene.triangles, 0.2, 0);
    fitting.cells.targets = apply_weights(fitting.sampling, targets);
    for (const PoseCells& cells : {surface_arap_cells(vertices, scene.triangles, 2, 0, 0.1),
                                   volume_arap_cells(model.data().domain(), 2, 0, 0, 2), fitting.cells})
      expect_lesson_gradient(model, pose_lesson(cells, cages));

    const Model paper = scrambled(train(cage, quick_options(cage, 0, Preset::paper)), 1, 0.1F);
    for (const auto& rigid :
         {make_surface_arap(cage, scene.vertices, scene.triangles, cages), make_volume_arap(cage, cages)}) {
      EXPECT_GT(rigid->measure(paper, {Device::cpu, 2}), 0);
      expect_lesson_gradient(paper, formula_lesson(paper, 5, 3000, rigid->batches(5)));
    }
    expect_lesson_gradient(
        paper, formula_lesson(paper, 5, 3000, fit_batches(vertices, scene.triangles, targets, cages, 1, 1e-3, 5)));
  }
}

TEST(Deformation, TheResultSaysWhetherTrainingGainedAnything) {
  const auto& [model, vertices, triangles] = ball_scene(3, 4);
  const Points& rest = model.cage().vertices();
  EXPECT_FALSE(arap(model, vertices, triangles, {rest}, {.steps = 5}).improved());
  EXPECT_TRUE(arap(model, vertices, triangles, {bent(rest, 0.8)}, {.steps = 15}).improved());
  EXPECT_FALSE(fit(model, vertices, triangles, {2 * vertices}, {.steps = 5}).improved());
  EXPECT_TRUE(fit(model, vertices, triangles, {rippled(vertices)}, {.steps = 30}).improved());
}

TEST(Arap, LowersTheEnergyOfItsPosesAndOfOneItNeverSaw) {
  for (const int dimension : {2, 3}) {
    const Scene scene = ball_scene(dimension);
    const Points& rest = scene.model.cage().vertices();
    const ArapResult result =
        arap(scene.model, scene.vertices, scene.triangles, {bent(rest, 0.8), bent(rest, -0.6)}, {.steps = 60});
    EXPECT_LT(result.energy_after, 0.75 * result.energy_before);
    EXPECT_LT(arap_energy(result.model, scene, bent(rest, 0.4)),
              0.75 * arap_energy(scene.model, scene, bent(rest, 0.4)));
    EXPECT_EQ(result.model.info().energy, "wtv+arap");
    expect_valid_weights(result.model, interior_points(scene.model.cage(), 100), false);
    const ArapResult in_volume = arap_volume(scene.model, {bent(rest, 0.8)}, {.steps = 60});
    EXPECT_LT(in_volume.energy_after, in_volume.energy_before);
  }
}

TEST(Arap, AndFittingStillImproveAModelOfVersion1) {
  const Scene scene = ball_scene(3);
  const Model old = as_version_1(without_nodes(scene.model));
  const ArapResult rigid =
      arap(old, scene.vertices, scene.triangles, {bent(old.cage().vertices(), 0.8)}, {.steps = 60});
  EXPECT_LT(rigid.energy_after, 0.75 * rigid.energy_before);
  EXPECT_TRUE(Eigen::MatrixXf(deserialize_model(serialize_model(rigid.model)).weights(scene.vertices)) ==
              Eigen::MatrixXf(rigid.model.weights(scene.vertices)));
  const FitResult fitted = fit(old, scene.vertices, scene.triangles, {rippled(scene.vertices)}, {.steps = 60});
  EXPECT_LT(fitted.final_error, 0.7 * fitted.cage_only_error);
}

TEST(Fit, RecoversAKnownPoseFromAllVerticesOrFromLandmarks) {
  for (const int dimension : {2, 3}) {
    const Scene scene = ball_scene(dimension);
    const Points pose = 3 * bent(scene.model.cage().vertices(), 0.7) * Eigen::AngleAxisd(2.5, Vec3::UnitZ()).matrix();
    const Binding binding = scene.model.bind(scene.vertices);
    const Points target = binding.deform(pose);
    const FitResult whole = fit(scene.model, scene.vertices, scene.triangles, {target}, {.steps = 10});
    EXPECT_LE((whole.model.bind(scene.vertices).deform(whole.poses[0]) - target).rowwise().norm().maxCoeff(), 1e-3);
    std::vector<int> landmarks;
    for (int vertex = 0; vertex < target.rows(); vertex += 5) landmarks.push_back(vertex);
    const FitResult sparse = fit(scene.model, scene.vertices, {}, {target(landmarks, Eigen::indexing::all)},
                                 {.cage_only = true, .landmarks = landmarks});
    EXPECT_LE((binding.deform(sparse.poses[0]) - target).rowwise().norm().maxCoeff(), 2e-3);
  }
}

TEST(Fit, TheCageAloneIsAsGoodAsLeastSquaresAndTheNetworkMuchBetter) {
  const Scene scene = ball_scene(3), finer = ball_scene(3, 23);
  const std::vector targets{rippled(scene.vertices), rippled(scene.vertices, 0.02)};
  const Eigen::MatrixXd weights = Eigen::MatrixXf(scene.model.weights(scene.vertices)).cast<double>();
  const Points direct = weights * weights.colPivHouseholderQr().solve(targets[0]);
  const FitResult alone = fit(scene.model, scene.vertices, scene.triangles, {targets[0]}, {.cage_only = true});
  EXPECT_LE(alone.final_error, (direct - targets[0]).rowwise().norm().mean());
  EXPECT_EQ(&alone.model.data(), &scene.model.data());

  for (const uint64_t seed : {0, 1, 2, 3, 4}) {
    const Cage& cage = scene.model.cage();
    TrainOptions options = quick_options(cage, 100);
    options.seed = seed;
    const FitResult joint =
        fit(train(cage, options), scene.vertices, scene.triangles, targets, {.steps = 150, .seed = seed});
    EXPECT_LT(joint.final_error, joint.cage_only_error / 3) << "seed " << seed;
    EXPECT_NEAR(joint.errors.mean(), joint.final_error, 1e-12);
    EXPECT_NEAR(std::sqrt(joint.errors.cwiseAbs2().mean()), joint.rms_error, 1e-12);
    EXPECT_NEAR(joint.errors.maxCoeff(), joint.worst_error, 1e-12);
    const Points moved = joint.model.bind(finer.vertices).deform(joint.poses[0]);
    EXPECT_LT((moved - rippled(finer.vertices)).rowwise().norm().mean(), alone.final_error / 2) << "seed " << seed;
  }
}

TEST(Deformation, OddMeshesWorkAndBadInputIsRefused) {
  Scene scene = ball_scene(3, 4);
  const auto count = static_cast<int>(scene.vertices.rows());
  scene.vertices.conservativeResize(count + 2, 3);
  scene.vertices.bottomRows(2) << scene.vertices.row(0), 0.1, 0.1, 0.1;  // a repeat, and one that nothing uses
  scene.triangles.conservativeResize(scene.triangles.rows() + 4, 3);
  scene.triangles.bottomRows(4) << 0, 0, 1, 2, 2, 2, 0, count, 1, 0, 1, 20;
  const auto& [model, vertices, triangles] = scene;
  const Points pose = bent(model.cage().vertices(), 0.8);
  for (const Preset preset : {Preset::fast, Preset::paper}) {
    const ArapResult rigid = arap(model, vertices, triangles, {pose}, {.preset = preset, .steps = 15});
    EXPECT_LT(rigid.energy_after, rigid.energy_before);
    EXPECT_TRUE(
        fit(model, vertices, triangles, {rippled(vertices)}, {.preset = preset, .steps = 5}).poses[0].allFinite());
  }
  EXPECT_ERROR(arap(model, vertices, {}, {pose}), "no faces");
  EXPECT_ERROR(arap(model, vertices, triangles, {pose.topRows(5)}), "has 5 vertices");
  EXPECT_ERROR(arap(model, vertices.topRows(5), triangles, {pose}), "vertex index");
  EXPECT_ERROR(arap_volume(model, {pose * NAN}), "finite");
  EXPECT_ERROR(fit(model, vertices, {}, {vertices}), "no faces");
  EXPECT_ERROR(fit(model, vertices, triangles, {vertices.topRows(5)}), "has 5 vertices");
  EXPECT_ERROR(fit(model, vertices, triangles, {vertices * NAN}), "finite");
  EXPECT_ERROR(fit(model, vertices, {}, {vertices.topRows(1)}, {.landmarks = {999}}), "index 999");
}

}  // namespace
}  // namespace vbc::test
