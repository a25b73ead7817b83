// Objectives beyond smoothness: a user's own, ARAP and fitting.
#include <gtest/gtest.h>

#include <Eigen/QR>

#include "support/cages.hpp"
#include "support/reference.hpp"
#include "train/energies/arap.hpp"
#include "train/energies/fit_objective.hpp"
#include "train/energies/pose_cells.hpp"
#include "train/session.hpp"
#include "train/smoothness.hpp"

namespace vbc::test {
namespace {

PoseLoss loss_at_nodes(const Model& model, const PoseCells& cells, const Points& cages) {
  return {node_field(model).pose_problem([&] { return cells; }, cages, 2).value_or(kernels::PoseProblem{})};
}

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

/// Runs a function as one step of a session, and returns its loss.
double run_step(Session& session, const std::function<double(Step&)>& loss) {
  struct Function final : Objective {
    explicit Function(const std::function<double(Step&)>& function) : loss(function) {}
    double evaluate(Step& step) override { return loss(step); }
    const std::function<double(Step&)>& loss;
  } objective(loss);
  return session.evaluate(objective);
}

/// Compares the gradient that one step leaves with the change of its loss along a random direction.
void expect_session_gradient(const Model& model, const std::function<double(Session&)>& loss, double tolerance,
                             PoseLoss* poses = nullptr) {
  Session session({model, 0, 1, 0, poses}, {Device::cpu, 2});
  loss(session);
  const std::vector<float> gradient = session.training().pending_gradient();
  const double length = Eigen::VectorXf::Map(gradient.data(), std::ssize(gradient)).norm();
  kernels::Random random(1);
  std::vector<float> ahead = model.data().parts.state.parameters, behind = ahead;
  double claimed = 0;
  for (size_t index = 0; index < gradient.size(); ++index) {
    // Mostly along the gradient, so that the change stands out from single precision's noise.
    const auto change = static_cast<float>(6e-3 * gradient[index] / length + 1e-4 * random.symmetric());
    ahead[index] += change;
    behind[index] -= change;
    claimed += 2 * change * gradient[index];
  }
  const auto loss_with = [&](const std::vector<float>& parameters) {
    Session other({with_state(model, {parameters, {}, {}}, model.info()), 0, 1, 0, poses}, {Device::cpu, 2});
    return loss(other);
  };
  EXPECT_NEAR((loss_with(ahead) - loss_with(behind)) / claimed, 1, tolerance);
}

void expect_network_gradient(const Model& model, const std::function<double(Step&)>& loss, double tolerance) {
  expect_session_gradient(
      model, [&](Session& session) { return run_step(session, loss); }, tolerance);
}

TEST(Objective, TheGradientPassesThroughAveragingAndTheOutside) {
  for (const int dimension : {2, 3}) {
    const Scene scene = ball_scene(dimension, 3);
    const Points points = 2.2 * scene.vertices, pose = rippled(scene.model.cage().vertices(), 0.3);
    const Model by_balls = without_nodes(scene.model);
    for (const auto& [model, count] : {std::pair(scene.model, 0), std::pair(by_balls, 0), std::pair(by_balls, 2)}) {
      const int pairs = count;
      expect_network_gradient(
          scrambled(model, 2, 0.3F),
          [&](Step& step) {
            Query& query = step.query(points, pairs);
            const Points posed = apply_weights(query.weights(), pose);
            query.backward(2 * posed, pose);
            return posed.squaredNorm();
          },
          0.03);
    }
  }
}

TEST(Objective, AQueryHasTheWeightsAsTheyAreFinallyEvaluated) {
  const Model trained = ball_scene(3).model;
  for (const Model& model : {scrambled(trained, 1), scrambled(without_nodes(trained), 1)}) {
    const Points points = 1.3 * interior_points(model.cage(), 10);
    Session session({model, 0, 1, 0}, {Device::cpu, 1});
    run_step(session, [&](Step& step) {
      const Eigen::MatrixXf exact = step.query(points, 0).weights();
      EXPECT_TRUE(exact == Eigen::MatrixXf(model.weights(points, {.compute = {Device::cpu}})));
      const float estimate_error = (Eigen::MatrixXf(step.query(points, 1000).weights()) - exact).cwiseAbs().maxCoeff();
      EXPECT_LE(estimate_error, model.info().nodes > 0 ? 0 : 0.01);
      EXPECT_TRUE(model.info().nodes == 0 ||
                  Eigen::MatrixXf(step.estimates(points, 3).weights()).row(7) == exact.row(2));
      EXPECT_ERROR(step.query(points, 1).backward(Weights(3, 3)), "gradient is 3 x 3");
      EXPECT_ERROR(step.query(points, 1).backward(exact.sparseView() * NAN), "not finite");
      return 0;
    });
  }
}

TEST(Objective, SeveralEstimatesAreEachValidAndAverageToTheContinuousWeights) {
  constexpr int kCount = 1000;
  const Model model = scrambled(without_nodes(ball_scene(3).model), 1);
  const Points& cage = model.cage().vertices();
  Points points = interior_points(model.cage(), 10);
  points.row(3) = cage.row(0);
  points.row(7) = 1.1 * (cage.row(1) - cage.colwise().mean()) + cage.colwise().mean();  // outside
  Session session({model, 0, 1, 0}, {Device::cpu, 1});
  Eigen::MatrixXf exact, all;
  run_step(session, [&](Step& step) {
    exact = step.query(points, 0).weights();
    all = step.estimates(points, kCount).weights();
    return 0;
  });
  ASSERT_EQ(all.rows(), kCount * points.rows());
  for (Eigen::Index row = 0; row < points.rows(); ++row) {
    const Eigen::MatrixXf own = all.middleRows(kCount * row, kCount);
    EXPECT_LE((own.colwise().mean() - exact.row(row)).cwiseAbs().maxCoeff(), 0.01);
    EXPECT_LE(((own.cast<double>() * cage).rowwise() - points.row(row)).cwiseAbs().maxCoeff(), 1e-4);
  }
  EXPECT_FALSE(all.row(0) == all.row(1));
  EXPECT_ERROR((void)session.estimates(points, 0), "from 1 to 1000");
}

TEST(Arap, RotationGradientsMatchDifferences) {
  kernels::Random random(1);
  const auto any = [&] { return to_double({random.symmetric(), random.symmetric(), random.symmetric()}); };
  for (const double size : {0.0, 1e-3, 0.5, 3.0}) {
    const Vec3 log = size * any(), before = any(), after = any(), step = 1e-6 * any();
    const RotationTerm term = rotation_term(log, before, after);
    EXPECT_NEAR(term.loss, (after - Eigen::AngleAxisd(log.norm(), log.normalized()) * before).squaredNorm(), 1e-10);
    EXPECT_NEAR(rotation_term(log + step, before, after).loss - rotation_term(log - step, before, after).loss,
                2 * term.for_log.dot(step), 1e-12);
    EXPECT_NEAR(rotation_term(log, before, after + step).loss - rotation_term(log, before, after - step).loss,
                2 * term.for_after.dot(step), 1e-12);
  }
}

TEST(Arap, NetworkGradientsMatchDifferences) {
  const Scene scene = ball_scene(3, 4);
  const Model model = scrambled(scene.model, 1, 0.3F);
  const std::vector poses{bent(model.cage().vertices(), 0.8), rippled(model.cage().vertices(), 0.3)};
  const ArapRates rates{.batch_size = 60, .rotations = 0, .smoothness = 0, .by_length = true, .estimates = 1};
  const auto surface = make_surface_arap(model.cage(), scene.vertices, scene.triangles, poses, rates, 1);
  const auto volume = make_volume_arap(model.cage(), poses, rates);
  (void)surface->measure(model, {Device::cpu});
  for (Objective* objective : {surface.get(), volume.get()})
    expect_network_gradient(
        model, [&](Step& step) { return objective->evaluate(step); }, 0.03);
}

/// The loss in one step of a session that has a pose problem, whose gradient it is left with.
double pose_loss(Session& session) {
  run_step(session, [](Step&) { return 0; });
  return session.training().take_loss();
}

TEST(Arap, TheLossAtNodesIsTheMeasuredEnergy) {
  for (const int dimension : {2, 3}) {
    // The larger mesh is only sampled.
    for (const auto& [detail, tolerance] : {std::pair(5, 1e-3), std::pair(150, 0.02)}) {
      Scene scene = ball_scene(dimension, detail);
      scene.model = without_trim(scene.model);
      const UnitBox& box = scene.model.cage().data().box;
      const Points& rest = scene.model.cage().vertices();
      // Half turns are the hardest for the search of a rotation.
      const std::vector<Points> poses{bent(rest, 0.8) * Vec3(-1, -1, 1).asDiagonal(),
                                      rippled(rest, 0.3).array() + 1000};
      const PoseCells cells = surface_arap_cells(box.to_unit(scene.vertices, ""), scene.triangles, 2, 0);
      PoseLoss problem = loss_at_nodes(scene.model, cells, stack_poses(box, poses, ""));
      Session session({scene.model, 0, 1, 0, &problem}, {Device::cpu, 2});
      const double loss = pose_loss(session);
      EXPECT_NEAR(loss / arap(scene.model, scene.vertices, scene.triangles, poses, {.steps = 0}).energy_before, 1,
                  tolerance);
    }
  }
}

TEST(Deformation, TheLossesAtNodesHaveTheGradientsOfTheirDifferences) {
  const Scene scene = ball_scene(3, 4);
  const Model model = scrambled(scene.model, 1, 0.3F);
  const UnitBox& box = model.cage().data().box;
  const std::vector<Vec3> vertices = box.to_unit(scene.vertices, "");
  const Points cages =
      stack_poses(box, {bent(model.cage().vertices(), 0.8), rippled(model.cage().vertices(), 0.3)}, "");
  PoseCells fitting =
      fit_cells(vertices, scene.triangles, stack_poses(box, {rippled(scene.vertices), scene.vertices}, ""), 1, 0);
  fitting.rounding = 1e-3;
  for (const PoseCells& cells : {surface_arap_cells(vertices, scene.triangles, 2, 0),
                                 volume_arap_cells(model.data().domain(), 2, 0, 2), fitting}) {
    PoseLoss problem = loss_at_nodes(model, cells, cages);
    expect_session_gradient(model, pose_loss, 0.03, &problem);
  }
}

TEST(Deformation, ABatchOnTheDeviceHasTheLossAndGradientOfItsObjective) {
  for (const int dimension : {2, 3}) {
    const Scene scene = ball_scene(dimension);
    const Cage& cage = scene.model.cage();
    const Model model = scrambled(train(cage, quick_options(cage, 0, Preset::paper)), 1, 0.1F);
    const std::vector<Points> poses{bent(cage.vertices(), 0.8), bent(cage.vertices(), -0.4)};
    const auto expect_alike = [&](Objective& objective, PoseLoss batches) {
      Session on_host({model, 0, 5, 3000}, {Device::cpu, 1}), batched({model, 0, 5, 3000, &batches}, {Device::cpu, 1});
      SmoothnessObjective nothing(0);
      batched.evaluate(nothing);
      const double loss = on_host.evaluate(objective);
      EXPECT_NEAR(batched.training().take_loss(), loss, 1e-3 * loss) << objective.name();
      const auto gradient = [](Session& session) {
        const std::vector<float> values = session.training().pending_gradient();
        return Eigen::VectorXf(Eigen::VectorXf::Map(values.data(), std::ssize(values)));
      };
      EXPECT_LE((gradient(batched) - gradient(on_host)).norm(), 0.01 * gradient(on_host).norm()) << objective.name();
    };
    const ArapRates rates{.batch_size = 200, .rotations = 0.1, .smoothness = 0, .by_length = false, .estimates = 2};
    for (const auto& rigid : {make_surface_arap(cage, scene.vertices, scene.triangles, poses, rates, 5),
                              make_volume_arap(cage, poses, rates)}) {
      EXPECT_GT(rigid->measure(model, {Device::cpu, 1}), 0);
      expect_alike(*rigid, rigid->batches(5));
    }
    const UnitBox& box = cage.data().box;
    FitObjective fitting(cage, scene.vertices, scene.triangles,
                         stack_poses(box, {bent(scene.vertices, 1.0), bent(scene.vertices, 0.0)}, ""),
                         stack_poses(box, poses, ""), {200, 0.01, 0, 1, 1, 1e-3}, 5);
    expect_alike(fitting, fitting.batches());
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
  EXPECT_EQ(deserialize_model(serialize_model(rigid.model)).info().format_version, 1);
  const FitResult fitted = fit(old, scene.vertices, scene.triangles, {rippled(scene.vertices)}, {.steps = 60});
  EXPECT_LT(fitted.final_error, 0.7 * fitted.cage_only_error);
}

TEST(Fit, CageAndNetworkGradientsMatchDifferences) {
  const Scene scene = ball_scene(3, 4);
  const Model model = scrambled(scene.model, 1, 0.3F);
  const UnitBox& box = model.cage().data().box;
  const Points cages = stack_poses(box, {bent(model.cage().vertices(), 0.5)}, ""),
               targets = stack_poses(box, {rippled(scene.vertices)}, "");
  Points gradient;
  const auto loss = [&](Step& step, const Points& with) {
    FitObjective objective(model.cage(), scene.vertices, scene.triangles, targets, with, {300, 0, 0, 1, 0.5, 1e-3, 1},
                           1);
    const double value = objective.evaluate(step);
    gradient = objective.cage_gradient();
    return value;
  };
  expect_network_gradient(
      model, [&](Step& step) { return loss(step, cages); }, 0.03);
  Session session({model, 0, 1, 0}, {Device::cpu, 1});
  const Points change = 1e-6 * (50 * cages).array().sin();
  const auto loss_with = [&](const Points& with) {
    return run_step(session, [&](Step& step) { return loss(step, with); });
  };
  const double difference = loss_with(cages + change) - loss_with(cages - change);
  EXPECT_NEAR(difference / (2 * gradient.cwiseProduct(change).sum()), 1, 1e-3);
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
