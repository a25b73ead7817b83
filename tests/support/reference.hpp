// The field in plain double-precision loops, written from the formulas and sharing no code with the kernels.
#pragma once

#include "weights/field/nodes/node_field.hpp"
#include "weights/model/model_data.hpp"

namespace vbc::test {

class Reference {
 public:
  explicit Reference(const Model& model);

  [[nodiscard]] Eigen::VectorXd encode(const Vec3& point) const;
  [[nodiscard]] Eigen::VectorXd mlp(Eigen::VectorXd input) const;
  /// By brute force.
  [[nodiscard]] Eigen::Vector4d barycentric(size_t simplex, const Vec3& point) const;
  [[nodiscard]] double depth(size_t simplex, const Vec3& point) const;
  /// All zero for a point in no simplex.
  [[nodiscard]] Eigen::VectorXd weights(const Vec3& point, const kernels::Mollifier& mollifier = {}) const;
  [[nodiscard]] double loss(const kernels::EnergySpec& spec, std::span<const kernels::DifferenceSample> samples) const;

  std::vector<double> parameters;

 private:
  Model model_;
  kernels::Layout layout_;
  std::vector<Eigen::Matrix4d> inverses_;
};

/// A model for kernel tests: sizes that are no multiples of anything, hashed and dense levels, and random parameters.
Model kernel_test_model(int dimension, Preset preset, int width = 48, int features = 4);

/// Models with few nodes: 2D without sweeps, symmetric with a fraction of a sweep, and with every kind of output.
std::vector<Model> node_test_models();

/// The field of a model that has nodes.
inline const NodeField& node_field(const Model& model) { return dynamic_cast<const NodeField&>(*model.data().field); }

/// Points in the unit box.
std::vector<kernels::Float3> unit_points(const Model& model, int count);

}  // namespace vbc::test
