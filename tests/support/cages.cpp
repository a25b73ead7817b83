#include "support/cages.hpp"

#include <gtest/gtest.h>

#include <numbers>
#include <numeric>

#include "weights/cage/sampling.hpp"
#include "weights/model/model_data.hpp"

namespace vbc::test {
namespace {

constexpr double kTurn = 2 * std::numbers::pi;

void add_band(Polygons& polygons, int first, int second, int size) {
  for (int k = 0; k < size; ++k)
    polygons.push_back({first + k, first + (k + 1) % size, second + (k + 1) % size, second + k});
}

}  // namespace

Shape Shape::with(const Shape& other, double scale, const Vec3& shift) const {
  Shape both{Points(vertices.rows() + other.vertices.rows(), 3), polygons};
  both.vertices << vertices, (scale * other.vertices).rowwise() + shift.transpose();
  for (std::vector<int> corners : other.polygons) {
    for (int& corner : corners) corner += static_cast<int>(vertices.rows());
    both.polygons.push_back(corners);
  }
  return both;
}

Shape polygon(const Outline& outline) {
  const auto size = static_cast<int>(outline.size());
  Shape shape{Points(size, 3), {}};
  for (int k = 0; k < size; ++k) {
    shape.vertices.row(k) << outline[k][0], outline[k][1], 0;
    shape.polygons.push_back({k, (k + 1) % size});
  }
  return shape;
}

Shape prism(const Outline& outline, double height) {
  const auto size = static_cast<int>(outline.size());
  Shape shape = polygon(outline).with(polygon(outline), 1, {0, 0, height});
  shape.polygons.assign(2, std::vector<int>(size));
  std::iota(shape.polygons[0].rbegin(), shape.polygons[0].rend(), 0);
  std::iota(shape.polygons[1].begin(), shape.polygons[1].end(), size);
  add_band(shape.polygons, 0, size, size);
  return shape;
}

Outline ell() { return {{0, 0}, {3, 0}, {3, 1}, {1, 1}, {1, 2}, {0, 2}}; }

Outline spiral(int turns) {
  Outline outer, inner;
  for (int k = 0; k <= 7 * turns; ++k) {
    const double angle = kTurn * k / 7, radius = 1 + k / 7.0;
    outer.push_back({(radius + 0.06) * std::cos(angle), (radius + 0.06) * std::sin(angle)});
    inner.push_back({radius * std::cos(angle), radius * std::sin(angle)});
  }
  outer.insert(outer.end(), inner.rbegin(), inner.rend());
  return outer;
}

Shape sphere(int rings, int segments, double roughness, uint64_t seed) {
  kernels::Random random(seed);
  const int north = rings * segments, last = north - segments;
  Shape shape{Points(north + 2, 3), {}};
  for (int index = 0; index < north; ++index) {
    const auto [ring, segment] = std::div(index, segments);
    const double latitude = kTurn / 2 * (ring + 1) / (rings + 1), longitude = kTurn * segment / segments;
    shape.vertices.row(index) << std::sin(latitude) * std::cos(longitude), std::sin(latitude) * std::sin(longitude),
        std::cos(latitude);
  }
  shape.vertices.bottomRows(2) << 0, 0, 1, 0, 0, -1;
  for (auto row : shape.vertices.rowwise()) row *= 1 + roughness * random.symmetric();
  for (int ring = 1; ring < rings; ++ring) add_band(shape.polygons, ring * segments, (ring - 1) * segments, segments);
  for (int k = 0; k < segments; ++k) {
    shape.polygons.push_back({north, k, (k + 1) % segments});
    shape.polygons.push_back({north + 1, last + (k + 1) % segments, last + k});
  }
  return shape;
}

Shape torus(int rings) {
  Shape shape{Points(4 * rings, 3), {}};
  for (int ring = 0; ring < rings; ++ring) {
    for (int k = 0; k < 4; ++k) {
      const double radius = 1 + 0.3 * std::cos(kTurn * k / 4), angle = kTurn * ring / rings;
      shape.vertices.row(4 * ring + k) << radius * std::cos(angle), radius * std::sin(angle),
          0.3 * std::sin(kTurn * k / 4);
    }
    add_band(shape.polygons, 4 * ((ring + 1) % rings), 4 * ring, 4);
  }
  return shape;
}

Shape schoenhardt() {
  Shape shape{Points(6, 3), {{2, 1, 0}, {3, 4, 5}}};
  for (int k = 0; k < 3; ++k) {
    shape.vertices.row(k) << std::cos(kTurn * k / 3), std::sin(kTurn * k / 3), 0;
    shape.vertices.row(k + 3) << std::cos(kTurn * k / 3 + 0.4), std::sin(kTurn * k / 3 + 0.4), 2;
    shape.polygons.push_back({k, (k + 1) % 3, (k + 1) % 3 + 3});
    shape.polygons.push_back({k, (k + 1) % 3 + 3, k + 3});
  }
  return shape;
}

Shape random_shape(int dimension, uint64_t seed) {
  kernels::Random random(seed);
  if (dimension == 3)
    return sphere(2 + static_cast<int>(random.below(2)), 4 + static_cast<int>(random.below(2)), 0.45, seed);
  Outline outline(6 + random.below(10));
  for (size_t k = 0; k < outline.size(); ++k) {
    const double angle =
        kTurn * (static_cast<double>(k) + 0.6 * random.uniform()) / static_cast<double>(outline.size());
    const double radius = 0.3 + random.uniform();
    outline[k] = {radius * std::cos(angle), radius * std::sin(angle)};
  }
  return polygon(outline);
}

std::map<std::string, Shape> awkward_shapes() {
  const Outline square{{0, 0}, {1, 0}, {1, 1}, {0, 1}};
  const Outline collinear{{0, 0}, {1, 0}, {2, 0}, {2, 1}, {2, 2}, {1, 2}, {0, 2}};
  const Outline nearly_collinear{{0, 0}, {0.333333, 0.1}, {0.666667, 0.2}, {1, 0.3}, {0.4, 1}};
  Shape far_away = prism(ell());
  far_away.vertices = (1000 * far_away.vertices).array() + 5e6;
  return {{"triangle", polygon({{0, 0}, {1, 0}, {0, 1}})},
          {"collinear", polygon(collinear)},
          {"nearly_collinear", polygon(nearly_collinear)},
          {"spiral", polygon(spiral(3))},
          {"hole", polygon(ell()).with(polygon(square), 0.4, {0.3, 0.3, 0})},
          {"island_in_hole",
           polygon(square).with(polygon(square), 0.6, {0.2, 0.2, 0}).with(polygon(square), 0.2, {0.4, 0.4, 0})},
          {"needle", polygon({{0, 0}, {1, 1}, {0.9995, 1}, {0, 0.0005}})},
          {"coplanar", prism(collinear)},
          {"nearly_coplanar", prism(nearly_collinear)},
          {"spiral_wall", prism(spiral(2), 0.5)},
          {"plate", prism(ell(), 0.002)},
          {"torus", torus(6)},
          {"cavity", prism(square).with(sphere(1, 4), 0.2, {0.5, 0.5, 0.5})},
          {"pieces", prism(square).with(sphere(2, 4), 0.5, {2, 0, 0})},
          {"overlapping_pieces", prism(square).with(prism(square), 1, {0.4, 0.3, 0.2})},
          {"schoenhardt", schoenhardt()},
          {"far_away", far_away}};
}

Points interior_points(const Cage& cage, int count, uint64_t seed) {
  std::vector<Vec3> points;
  points.reserve(count);
  const std::vector<kernels::Ball> balls = sample_interior(cage.data().domain, count, 0, seed, 0);
  for (size_t index = 0; index < static_cast<size_t>(count); ++index)
    points.push_back(to_double(balls[index * balls.size() / count].centre));
  return cage.data().box.from_unit(points);
}

TrainOptions quick_options(const Cage& cage, int steps, Preset preset) {
  Settings settings = Settings::preset(preset, cage.dimension());
  settings.simplices.coverage_samples = 2000;
  settings.encoding = {.levels = 4, .features = 4, .log2_table_size = 10, .coarsest = 2, .finest = 24};
  settings.network.width = 32;
  settings.network.hidden_layers = 2;
  settings.optimizer.batch_size = 100;
  settings.nodes.fewest = 500;
  return {.settings = settings, .steps = steps, .compute = {Device::cpu, 2}};
}

TrainOptions options_without_nodes(const Cage& cage, int steps, Preset preset) {
  TrainOptions options = quick_options(cage, steps, preset);
  options.settings->nodes.spacing = 0;
  if (preset == Preset::fast) options.settings->optimizer.learning_rate = 0.02;
  return options;
}

Model as_version_1(const Model& model) {
  ModelParts parts = model.data().parts;
  parts.field_version = 1;
  return make_model(std::move(parts));
}

Model crowded_model() {
  constexpr int kCorners = 30;
  Points vertices(kCorners, 2);
  std::vector<int> outline(kCorners);
  for (int corner = 0; corner < kCorners; ++corner) {
    const double angle = 2 * std::numbers::pi * corner / kCorners;
    vertices.row(corner) << std::cos(angle), std::sin(angle);
    outline[corner] = corner;
  }
  const Cage cage(vertices, {outline});
  TrainOptions options = quick_options(cage, 0, Preset::paper);
  options.settings->simplices.per_vertex = 1000;
  return scrambled(train(cage, options), 3, 0.5F);
}

Model scrambled(const Model& model, uint64_t seed, float size) {
  kernels::Random random(seed);
  std::vector<float> parameters(model.info().parameters);
  for (float& parameter : parameters) parameter = size * random.symmetric();
  return with_state(model, {parameters, {}, {}}, model.info());
}

void expect_valid_weights(const Model& model, const Points& points, bool raw) {
  const Cage& cage = model.cage();
  const Eigen::MatrixXd weights = Eigen::MatrixXf(model.weights(points, {.raw = raw})).cast<double>();
  EXPECT_GE(weights.minCoeff(), 0);
  EXPECT_LE((weights.rowwise().sum().array() - 1).abs().maxCoeff(), 1e-5);
  const Points vertices = cage.vertices().leftCols(cage.dimension());
  const Points misses = weights * (vertices.rowwise() - vertices.row(0)) - (points.rowwise() - vertices.row(0));
  EXPECT_LE(misses.rowwise().norm().maxCoeff(), 1e-5 * cage.data().box.size);
  const Eigen::MatrixXf at_vertices = model.weights(cage.vertices(), {.raw = raw});
  EXPECT_TRUE(at_vertices(cage.data().columns, cage.data().columns).eval().isIdentity(1e-5F));
}

std::string error_of(const std::function<void()>& work) {
  try {
    work();
  } catch (const Error& error) {
    return error.what();
  }
  return "";
}

Model reweighed_at_random(const Model& model, uint64_t seed, float size) {
  Reweighing reweighing = Reweighing::untrained(model.data().domain(), 8, seed);
  kernels::Random random(seed);
  for (float& parameter : reweighing.state.parameters) parameter = size * random.symmetric();
  return with_reweighing(model, std::move(reweighing), model.info());
}

}  // namespace vbc::test
