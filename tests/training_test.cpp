#include <gtest/gtest.h>

#include "compare/figures.hpp"
#include "support/cages.hpp"
#include "vbc/io.hpp"
#include "weights/cage/sampling.hpp"
#include "weights/model/model_data.hpp"

namespace vbc::test {
namespace {

const std::vector<float>& parameters(const Model& model) { return model.data().parts.state.parameters; }

/// The energies are over the whole cage, unless there is a margin.
std::map<std::string, double> figures(const compare::WeightsAt& field, const Cage& cage, double margin = 5e-5) {
  const compare::Figures list =
      compare::field_figures(field, cage.data().domain, sample_interior(cage.data().domain, 1500, margin, 1, 0));
  return {list.begin(), list.end()};
}

TEST(Training, EachEnergyIsLowestForTheModelTrainedOnIt) {
  const Cage cage = random_shape(2, 11).cage();
  std::map<std::string, std::map<std::string, double>> results;
  for (const auto& [name, energy] : {std::pair("wtv", Energy::weighted_tv), std::pair("tv", Energy::tv),
                                     std::pair("dirichlet", Energy::dirichlet)}) {
    results[name] = figures(compare::model_field(train(cage, {.energy = energy}), {}), cage);
  }
  const auto untrained = figures(compare::model_field(train(cage, {.steps = 0}), {}), cage);
  for (const auto& [name, own] : results) {
    EXPECT_LT(own.at(name), 0.99 * untrained.at(name)) << name;
    for (const auto& other : results)
      EXPECT_LE(own.at(name), 1.002 * other.second.at(name)) << name << " " << other.first;
  }
  EXPECT_LT(results["wtv"]["wtv"], figures(compare::harmonic_field(cage.data().domain, 0), cage)["wtv"]);
}

TEST(Training, TheLossIsTheEnergyOfTheFinalWeights) {
  for (const Shape& shape : {random_shape(2, 11), prism(ell())}) {
    const Cage cage = shape.cage();
    TrainOptions options = quick_options(cage, 10);
    options.settings->optimizer = {.batch_size = 2000, .learning_rate = 0};
    double loss = 0;
    options.progress = [&](const Progress& progress) {
      loss = progress.loss;
      return true;
    };
    const Model model = train(cage, options);
    EXPECT_NEAR(loss / compare::whole_wtv(compare::model_field(model, {}), cage.data().domain, 5000, 0), 1, 0.02);
  }
}

TEST(Training, ThePapersMethodLowersItsEnergy) {
  for (const int dimension : {2, 3}) {
    const Cage cage = random_shape(dimension, 11).cage();
    const auto energy = [&](int steps) {
      return figures(compare::model_field(train(cage, quick_options(cage, steps, Preset::paper)), {}), cage,
                     0.005)["wtv"];
    };
    EXPECT_LT(energy(400), 0.9 * energy(0));
  }
}

TEST(Training, TheSameSeedAndThreadsGiveTheSameModel) {
  const Cage cage = random_shape(3, 1).cage();
  TrainOptions options = quick_options(cage, 20);
  const Model first = train(cage, options);
  EXPECT_EQ(parameters(first), parameters(train(cage, options)));
  options.seed = 1;
  EXPECT_NE(parameters(first), parameters(train(cage, options)));
}

TEST(Training, AResumedRunEndsAsAnUnbrokenOne) {
  const Cage cage = random_shape(3, 2).cage();
  const TrainOptions options = quick_options(cage, 45);
  Trainer first(cage, options);
  EXPECT_FALSE(first.run([](const Progress& progress) { return progress.step < 20; }));
  EXPECT_EQ(first.model().info().steps, 20);
  EXPECT_ERROR(Trainer(first.model()), "not a checkpoint");
  Trainer second(deserialize_model(serialize_model(first.checkpoint())), options.compute);
  EXPECT_TRUE(second.run());
  EXPECT_EQ(parameters(second.model()), parameters(train(cage, options)));
}

TEST(Training, ADivergingRunStopsWithAdvice) {
  const Cage cage = random_shape(2, 1).cage();
  for (const double rate : {100.0, 1e30}) {
    TrainOptions options = quick_options(cage, 30);
    options.settings->optimizer.learning_rate = rate;
    EXPECT_ERROR(train(cage, options), "lower the learning rate");
  }
}

TEST(Training, SettingsOutOfRangeAreNamed) {
  const Cage cage = polygon(ell()).cage();
  const auto with = [&](const std::function<void(Settings&)>& change) {
    TrainOptions options = quick_options(cage, 0);
    change(*options.settings);
    return train(cage, options);
  };
  EXPECT_ERROR(with([](Settings& settings) { settings.network.width = 50; }), "network.width");
  EXPECT_ERROR(with([](Settings& settings) { settings.encoding.features = 3; }), "encoding.features");
  EXPECT_ERROR(with([](Settings& settings) { settings.loss.step = NAN; }), "loss.step");
  EXPECT_ERROR(with([](Settings& settings) { settings.encoding = {24, 8, 22, 4096, 8192}; }), "parameters");
}

TEST(Baselines, AreValidCoordinatesAndHarmonicOnesHaveTheMeanValueProperty) {
  for (const Shape& shape : {polygon(ell()), prism(ell())}) {
    const Cage cage = shape.cage();
    const compare::WeightsAt harmonic = compare::harmonic_field(cage.data().domain, 0),
                             mean_value = compare::mean_value_field(cage.data().domain, 0);
    const auto of_harmonic = figures(harmonic, cage, 0.005), of_mean_value = figures(mean_value, cage, 0.005);
    for (const auto& result : {of_harmonic, of_mean_value})
      EXPECT_LE(std::max(result.at("partition_error"), result.at("reproduction_error")), 1e-4);
    EXPECT_GT(of_harmonic.at("min_weight"), -3e-3);
    EXPECT_LT(of_mean_value.at("min_weight"), -0.003);
    EXPECT_LT(of_harmonic.at("dirichlet"), of_mean_value.at("dirichlet"));

    const Vec3 centre(0.2, 0.2, cage.dimension() == 3 ? 0.15 : 0);
    std::vector<Vec3> around;
    for (int axis = 0; axis < cage.dimension(); ++axis)
      around.insert(around.end(), {centre + 0.04 * Vec3::Unit(axis), centre - 0.04 * Vec3::Unit(axis)});
    const auto defect = [&](const compare::WeightsAt& field) {
      return (field(around).rowwise().mean() - field(std::span(&centre, 1))).norm();
    };
    EXPECT_LT(defect(harmonic), 0.1 * defect(mean_value));
  }
}

}  // namespace
}  // namespace vbc::test
