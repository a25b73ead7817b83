#include "support/reference.hpp"

#include <Eigen/LU>
#include <numbers>

#include "support/cages.hpp"

namespace vbc::test {

Reference::Reference(const Model& model)
    : parameters(model.data().parts.state.parameters.begin(), model.data().parts.state.parameters.end()),
      model_(model),
      layout_(model.data().formula.network().layout) {
  for (const Simplex& simplex : model.data().parts.simplices) {
    Eigen::Matrix4d corners;
    for (int k = 0; k < 4; ++k) corners.col(k) = model.data().domain().vertices()[simplex[k]].homogeneous();
    if (layout_.dimension == 2) corners(2, 3) = 1;  // a fourth corner off the plane, whose coordinate stays 0
    inverses_.emplace_back(corners.inverse());
  }
}

Eigen::VectorXd Reference::encode(const Vec3& point) const {
  Eigen::VectorXd encoding = Eigen::VectorXd::Zero(layout_.layers[0].inputs);
  for (int index = 0; index < layout_.level_count; ++index) {
    const kernels::GridLevel& level = layout_.levels[index];
    for (int corner = 0; corner < 1 << layout_.dimension; ++corner) {
      std::array<uint32_t, 3> node{};
      double weight = 1;
      for (int axis = 0; axis < layout_.dimension; ++axis) {
        const double scaled = std::clamp(point[axis], 0.0, 1.0) * level.resolution;
        node[axis] = std::min(static_cast<int>(scaled), level.resolution - 1) + (corner >> axis & 1);
        const double nearness = 1 - std::abs(scaled - node[axis]);
        weight *= 3 * std::pow(nearness, 2) - 2 * std::pow(nearness, 3);
      }
      const uint32_t side = level.resolution + 1;
      const size_t entry = level.hash_mask != 0
                               ? (node[0] ^ node[1] * 2654435761U ^ node[2] * 805459861U) % (level.hash_mask + 1)
                               : node[0] + node[1] * side + node[2] * side * side;
      for (int feature = 0; feature < layout_.features; ++feature) {
        encoding[index * layout_.features + feature] +=
            weight * parameters[(level.first_entry + entry) * layout_.features + feature];
      }
    }
  }
  return encoding;
}

Eigen::VectorXd Reference::mlp(Eigen::VectorXd input) const {
  for (int index = 0; index < layout_.layer_count; ++index) {
    const kernels::Layer& layer = layout_.layers[index];
    const Eigen::VectorXd sums = Eigen::MatrixXd::Map(&parameters[layer.matrix], layout_.width, layer.inputs) * input +
                                 Eigen::VectorXd::Map(&parameters[layer.biases], layout_.width);
    input = sums.cwiseMax(sums * layout_.leaky_slope);
  }
  return input;
}

Eigen::Vector4d Reference::barycentric(size_t simplex, const Vec3& point) const {
  return inverses_[simplex] * point.homogeneous();
}

double Reference::depth(size_t simplex, const Vec3& point) const {
  double least = 1;
  Box box;
  for (int k = 0; k <= layout_.dimension; ++k) {
    const Vec3 slope(inverses_[simplex](k, 0), inverses_[simplex](k, 1),
                     layout_.dimension == 3 ? inverses_[simplex](k, 2) : 0);
    least = std::min(least, barycentric(simplex, point)[k] / slope.norm());
    box.extend(model_.data().domain().vertices()[model_.data().parts.simplices[simplex][k]]);
  }
  for (int axis = 0; axis < layout_.dimension; ++axis)
    least = std::min({least, point[axis] - box.min()[axis], box.max()[axis] - point[axis]});
  return least;
}

Eigen::VectorXd Reference::weights(const Vec3& point, const kernels::Mollifier& mollifier) const {
  const ModelParts& parts = model_.data().parts;
  const Eigen::VectorXd hidden = mlp(encode(point));
  const auto output = [&](size_t row) {
    return parameters[layout_.head_biases + row] +
           hidden.dot(Eigen::VectorXd::Map(&parameters[layout_.head_matrix + row * layout_.width], layout_.width));
  };
  const auto logistic = [&](double x) { return 1 / (1 + std::exp(-mollifier.sharpness * x)); };
  const double radius = mollifier.radius;
  Eigen::VectorXd sum = Eigen::VectorXd::Zero(model_.data().domain().vertex_count());
  double total = 0;
  for (size_t simplex = 0; simplex < parts.simplices.size(); ++simplex) {
    const double inside = depth(simplex, point);
    if (inside <= -radius) continue;
    const Eigen::Vector4d lambda = barycentric(simplex, point);
    double logit = parts.log_prior[simplex] + (layout_.simplex_rows > 0 ? output(simplex) : 0);
    for (int k = 0; k < 4 && layout_.vertex_rows > 0; ++k)
      logit += lambda[k] * output(layout_.simplex_rows + parts.simplices[simplex][k]);
    double weight = layout_.softplus ? std::log1p(std::exp(logit)) : std::exp(logit);
    if (inside < radius) weight *= (logistic(inside) - logistic(-radius)) / (logistic(radius) - logistic(-radius));
    for (int k = 0; k < 4; ++k) sum[parts.simplices[simplex][k]] += weight * lambda[k];
    total += weight;
  }
  return total > 0 ? sum / total : sum;
}

double Reference::loss(const kernels::EnergySpec& spec, std::span<const kernels::DifferenceSample> samples) const {
  const std::vector<Vec3>& vertices = model_.data().domain().vertices();
  double total = 0;
  for (const kernels::DifferenceSample& sample : samples) {
    Eigen::ArrayXd squared_slopes = Eigen::ArrayXd::Zero(std::ssize(vertices));
    for (int pair = 0; pair < spec.pairs; ++pair) {
      const Eigen::VectorXd behind = weights(to_double(sample.point(2 * pair)), spec.mollifier);
      const Eigen::VectorXd ahead = weights(to_double(sample.point(2 * pair + 1)), spec.mollifier);
      if (!behind.isZero() && !ahead.isZero()) squared_slopes += ((ahead - behind) / sample.step).array().square();
    }
    for (int vertex = 0; vertex < squared_slopes.size(); ++vertex) {
      const double psi =
          spec.factor_floor + (1 - spec.factor_floor) * (vertices[vertex] - to_double(sample.centre)).squaredNorm();
      total +=
          psi * (spec.squared ? squared_slopes[vertex]
                              : std::hypot(std::sqrt(squared_slopes[vertex]), spec.tv_rounding) - spec.tv_rounding);
    }
  }
  if (spec.pairs == 1) total *= spec.squared ? spec.dimension : spec.dimension == 2 ? std::numbers::pi / 2 : 2;
  return total * spec.scale / spec.sample_count;
}

Model kernel_test_model(int dimension, Preset preset, int width, int features) {
  const Cage cage = random_shape(dimension, 7).cage();
  TrainOptions options = options_without_nodes(cage, 0, preset);
  options.settings->encoding = {.levels = 5, .features = features, .log2_table_size = 7, .coarsest = 2, .finest = 19};
  options.settings->network.width = width;
  options.settings->network.hidden_layers = 2;
  options.settings->network.vertex_outputs = preset == Preset::fast;
  options.settings->simplices.per_vertex = 20;
  return scrambled(train(cage, options), 3, 2.5F / std::sqrt(static_cast<float>(width)));
}

std::vector<Model> node_test_models() {
  const auto make = [](const Shape& shape, double sweeps, int width, bool unusual_head) {
    const Cage cage = shape.cage();
    TrainOptions options = quick_options(cage, 0);
    Settings& settings = *options.settings;
    settings.encoding = {.levels = 3, .features = 2, .log2_table_size = 6, .coarsest = 2, .finest = 9};
    settings.network = {.width = width,
                        .hidden_layers = 1,
                        .activation = unusual_head ? Settings::Activation::softplus : Settings::Activation::exp,
                        .vertex_outputs = unusual_head};
    settings.nodes = {.spacing = 1, .fewest = 60, .most = 100, .sweeps = sweeps};
    return scrambled(train(cage, options), 3, 0.6F);
  };
  return {make(random_shape(2, 7), 0, 32, false),
          make(prism({{0, 0}, {3, 0}, {2.9, 1}, {1.1, 1.2}, {0.8, 2}, {0, 2.1}}), 1.5, 16, false),
          make(random_shape(3, 7), 1, 48, true)};
}

std::vector<kernels::Float3> unit_points(const Model& model, int count) {
  std::vector<kernels::Float3> points;
  for (const Vec3& point : model.cage().data().box.to_unit(interior_points(model.cage(), count), ""))
    points.push_back(to_float(point));
  return points;
}

}  // namespace vbc::test
