// The one interface between the host runtime and a device.
#pragma once

#include <memory>
#include <span>
#include <vector>

#include "common/adam.hpp"
#include "common/differences.hpp"
#include "common/layout.hpp"
#include "common/simplex.hpp"

namespace vbc::kernels {

/// The field's fixed geometry in host memory.
struct Geometry {
  int32_t dimension = 0;
  std::vector<Float3> vertices;
  std::vector<Corners> corners;
  std::vector<AffineMap> maps;
  std::vector<SimplexExtent> extents;
  std::vector<float> log_prior;
  std::vector<BvhNode> nodes;  // the first is the root
  std::vector<BvhLeaf> leaves;

  [[nodiscard]] GeometryView view() const {
    return {dimension,        static_cast<int32_t>(vertices.size()),
            vertices.data(),  corners.data(),
            maps.data(),      extents.data(),
            log_prior.data(), nodes.data(),
            leaves.data()};
  }
};

/// A value for some of the cage's vertices at each of many points. A row's vertices ascend.
struct SparseRows {
  std::vector<size_t> starts{0};
  std::vector<int32_t> vertices;
  std::vector<float> values;

  [[nodiscard]] size_t size() const { return starts.size() - 1; }
  [[nodiscard]] bool row_is_empty(size_t row) const { return starts[row] == starts[row + 1]; }
  void add(int32_t vertex, float value) {
    vertices.push_back(vertex);
    values.push_back(value);
  }
  void end_row() { starts.push_back(vertices.size()); }
  void append_rows(const SparseRows& other, size_t first, size_t count) {
    const size_t begin = other.starts[first], end = other.starts[first + count], base = vertices.size();
    vertices.insert(vertices.end(), other.vertices.data() + begin, other.vertices.data() + end);
    values.insert(values.end(), other.values.data() + begin, other.values.data() + end);
    for (size_t row = first; row < first + count; ++row) starts.push_back(other.starts[row + 1] - begin + base);
  }
  void append(const SparseRows& other) { append_rows(other, 0, other.size()); }
};

/// All that training changes.
struct OptimizerState {
  std::vector<float> parameters, mean, variance;
};

/// A field whose parameters live on a device.
class Backend {
 public:
  Backend() = default;
  Backend(const Backend&) = delete;
  Backend& operator=(const Backend&) = delete;
  virtual ~Backend() = default;

  /// The paper's formula at each point; a point in no simplex gets an empty row. Many threads may call it at once.
  [[nodiscard]] virtual SparseRows evaluate(std::span<const Float3> points, int threads) const = 0;

  /// The lattice average over each ball, if the device has kernels for it. An empty row is left to the host.
  [[nodiscard]] virtual bool can_average() const { return false; }
  [[nodiscard]] virtual SparseRows average(std::span<const Ball> balls) const {
    return {std::vector<size_t>(balls.size() + 1), {}, {}};
  }

  /// Allocates all that the calls below need. Empty moments start at zero. Samples are drawn from `pool`.
  virtual void begin_training(std::span<const float> mean, std::span<const float> variance, std::span<const Ball> pool,
                              int threads) = 0;
  /// Draws a batch, and adds its loss's gradient to the pending one. Nothing leaves the device.
  virtual void add_smoothness(const Smoothness& spec, uint32_t step) = 0;
  /// Adds the gradient of Σ gradient(p, i) · α_i(points[p]) to the pending one.
  virtual void add_gradient(std::span<const Float3> points, const SparseRows& gradient) = 0;
  /// Applies the pending gradient to the parameters that it touched, and clears it.
  virtual void update(const AdamStep& step) = 0;
  /// The sum of the losses of add_smoothness since the last call. This waits for the device.
  virtual double take_loss() = 0;

  [[nodiscard]] virtual std::vector<float> pending_gradient() = 0;
  [[nodiscard]] virtual OptimizerState state() const = 0;
};

}  // namespace vbc::kernels
