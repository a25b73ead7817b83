#pragma once

#include <memory>
#include <optional>
#include <span>

#include "vbc/cage.hpp"
#include "vbc/player.h"

namespace vbc {

/// The points that were found outside the cage.
struct OutsideReport {
  Eigen::Index count = 0;
  double largest_distance = 0;  ///< In the cage's units.
};

/// Directions at the bound points, with their shape. Either may have no rows.
struct Frames {
  Points normals, tangents;
};

struct BindingData;

/// A mesh's weights, kept for any number of poses. Copies share their data, and many threads may use one at once.
class VBC_API Binding {
 public:
  /// The cage at rest.
  [[nodiscard]] const Cage& cage() const;
  /// n × K
  [[nodiscard]] Weights weights() const;
  [[nodiscard]] OutsideReport outside() const;
  /// What a Watcher was told while it was made, such as why the GPU was not used.
  [[nodiscard]] const std::vector<std::string>& notices() const;
  /// With Outside::keep and some points outside, the falloff that it was made with.
  [[nodiscard]] std::optional<double> falloff() const;
  /// Throws Error unless these are the points that were bound, but for the rounding in a file.
  void check_mesh(const Points& points) const;

  /// `posed_cage` is K × 2 or K × 3. `deformed` becomes n rows with the columns of the bound points; if it has that
  /// shape already, nothing is allocated. `threads` is 0 for all cores.
  void deform(const Points& posed_cage, Points& deformed, int threads = 0) const;
  [[nodiscard]] Points deform(const Points& posed_cage) const;
  /// The same, given the bound points, to which it adds their motion in double precision. So a cage at rest changes no
  /// digit, and cells far thinner than single precision keep their shape. Throws Error for other points, as check_mesh
  /// does.
  [[nodiscard]] Points move(const Points& points, const Points& posed_cage, int threads = 0) const;
  [[nodiscard]] size_t point_count() const;

  /// The next three need a binding that was made with WeightOptions::gradients.
  [[nodiscard]] bool has_gradients() const;
  /// For each of the cage's axes, the n × K derivatives of the weights along it, per unit of the cage.
  [[nodiscard]] std::vector<Weights> gradients() const;
  /// Each point's deformation gradient J, row by row: n × 9, or n × 4 for points with two columns. It is exact for an
  /// affine pose. Like deform, it allocates nothing if the result has that shape already.
  void jacobians(const Points& posed_cage, Points& jacobians, int threads = 0) const;
  /// Turns tangents by J and normals by its inverse transpose, to a length of one. A tangent may have a fourth column,
  /// its side, which changes sign where J mirrors. It allocates nothing likewise.
  void turn(const Points& posed_cage, const Frames& rest, Frames& turned, int threads = 0) const;

  /// With Device::cuda, a copy whose deform, move, jacobians and turn run on that GPU, in single precision. Their
  /// arrays cross the bus in each call, which a CudaBinding avoids. With any other device, one that runs on the CPU.
  [[nodiscard]] Binding on(Compute compute) const;

  /// For the functions of vbc/player.h. It lasts as long as any copy of this binding.
  [[nodiscard]] const vbc_playable& playable() const;
  /// Likewise its joints and clips. It has none unless its model was learned or baked.
  [[nodiscard]] const vbc_rig& rig() const;

  /// For vbc's own use.
  explicit Binding(std::shared_ptr<const BindingData> data) : data_(std::move(data)) {}
  [[nodiscard]] const BindingData& data() const { return *data_; }

 private:
  std::shared_ptr<const BindingData> data_;
};

/// From now on, the weights of each new binding live in memory from this allocator, and go back to it. One without
/// functions undoes that. Call this while no other call of vbc is running. Working memory and models use the usual
/// heap.
VBC_API void set_allocator(const vbc_allocator& allocator);

/// Fills `dense` from Binding::gradients, as points × K × axes, with as many points from `first` on as it holds.
VBC_API void interleave_gradients(const std::vector<Weights>& along, Eigen::Index first, std::span<float> dense);

}  // namespace vbc
