#include "vbc/binding.hpp"

#include <limits>

#include "binding/binding_data.hpp"
#include "cage/cage_data.hpp"
#include "host/parallel.hpp"
#include "vbc/text.hpp"

namespace vbc {

Vec3 posed_vertex(const BindingData& binding, const PointArray& pose, size_t row) {
  const UnitBox& box = binding.cage.data().box;
  Vec3 given = pose.get(row);
  if (binding.columns == pose.columns) return given;
  if (binding.columns == 2) return {given[box.axes[0]], given[box.axes[1]], 0};
  Vec3 vertex;
  vertex(box.axes) = Vec3(given[0], given[1], box.origin[2]);
  return vertex;
}

Binding make_binding(const Cage& cage, const Points& points, kernels::GroupedRows weights, OutsideReport outside,
                     std::span<const double> shares, double falloff, std::optional<kernels::GroupedRows> gradients) {
  const UnitBox& box = cage.data().box;
  BindingData data{cage,
                   points.rows() > 0 ? points.cols() : box.dimension,
                   std::move(weights),
                   {},
                   outside,
                   {},
                   falloff,
                   std::move(gradients)};
  if (data.columns > box.dimension) {
    for (const double coordinate : points.col(box.axes[2])) data.off_plane.push_back(coordinate - box.origin[2]);
  }
  for (uint32_t row = 0; row < shares.size(); ++row) {
    if (shares[row] == 1) continue;
    data.held.push_back({row, shares[row], PointArray::of(points).get(row)});
    if (!data.off_plane.empty()) data.off_plane[row] *= shares[row];
  }
  return Binding(std::make_shared<const BindingData>(std::move(data)));
}

const Cage& Binding::cage() const { return data_->cage; }
OutsideReport Binding::outside() const { return data_->outside; }

std::optional<double> Binding::falloff() const {
  return data_->held.empty() ? std::nullopt : std::optional(data_->falloff);
}

Weights Binding::weights() const { return to_matrix(ungroup(data_->weights, 0), data_->cage); }

void Binding::check_mesh(const Points& points) const {
  const CageData& cage = data_->cage.data();
  if (static_cast<size_t>(points.rows()) != data_->weights.size())
    fail("the binding is for a mesh of ", counted(data_->weights.size(), "vertex", "vertices"), ", but this one has ",
         points.rows());
  if (points.rows() > 0 && points.cols() != data_->columns)
    fail("the binding is for points with ", data_->columns, " coordinates, but these have ", points.cols());
  // The weights reproduce the bound points from the cage at rest, so they are their own fingerprint.
  const Points bound = deform(cage.vertices);
  const double slack = 3e-5 * (cage.box.size + 10 * data_->outside.largest_distance);
  for (Eigen::Index row = 0; row < points.rows(); ++row) {
    const double distance = (points.row(row) - bound.row(row)).norm();
    if (!(distance <= slack + 1e-6 * bound.row(row).norm()))
      fail("the binding is for another mesh: vertex ", row + 1, " is ", distance,
           " from where it was when it was bound");
  }
}

Weights to_matrix(const kernels::SparseRows& rows, const Cage& cage) {
  if (rows.entry_count() > static_cast<size_t>(std::numeric_limits<int>::max())) {
    fail("the weights do not fit one sparse matrix; ask for fewer points at a time");
  }
  Weights matrix(static_cast<Eigen::Index>(rows.size()), cage.vertex_count());
  matrix.resizeNonZeros(static_cast<Eigen::Index>(rows.entry_count()));
  const std::vector<int>& columns = cage.data().columns;
  std::ranges::transform(rows.starts, matrix.outerIndexPtr(), [](size_t start) { return static_cast<int>(start); });
  for (size_t at = 0; const auto [vertex, value] : rows.entries) {
    matrix.innerIndexPtr()[at] = columns[vertex];
    matrix.valuePtr()[at++] = value;
  }
  return matrix;
}

DeformerInput position_deformer(const BindingData& binding) {
  kernels::SparseRows weights = ungroup(binding.weights, 0);
  for (kernels::Term& term : weights.entries) term.column = binding.cage.data().columns[term.column];
  std::vector<float> offsets(binding.off_plane.empty() && binding.held.empty() ? 0 : 4 * binding.weights.size());
  for (size_t row = 0; row < binding.off_plane.size(); ++row)
    offsets[4 * row + binding.cage.data().box.axes[2]] = static_cast<float>(binding.off_plane[row]);
  for (const auto& [row, share, position] : binding.held) {
    Eigen::Vector4f::Map(&offsets[size_t{4} * row]) += ((1 - share) * position.homogeneous()).cast<float>();
  }
  return {std::move(weights), std::move(offsets)};
}

void deform_array(const BindingData& binding, const PointArray& pose, const PointArray& deformed, int threads) {
  const CageData& cage = binding.cage.data();
  // Offsets from the pose's middle keep single precision exact to 1e-7 of its size, however far from the origin it is.
  Box bounds;
  for (const int column : cage.columns) bounds.extend(posed_vertex(binding, pose, column));
  const Vec3 middle = bounds.center();
  ScratchPool::Loan scratch(*binding.scratch);
  kernels::Float3* offsets = scratch.data();
  for (size_t vertex = 0; vertex < cage.columns.size(); ++vertex)
    offsets[vertex] = to_float(posed_vertex(binding, pose, cage.columns[vertex]) - middle);
  const kernels::Deformation pass{.offsets = offsets,
                                  .origin = {middle.x(), middle.y(), middle.z()},
                                  .off_plane = binding.off_plane.empty() ? nullptr : binding.off_plane.data(),
                                  .plane_axis = cage.box.axes[2],
                                  .output = deformed.data,
                                  .stride = deformed.stride,
                                  .columns = deformed.columns,
                                  .is_double = deformed.is_double};
  // A thread takes many chunks in a row, and the same ones each frame, so they stay in its cache.
  const std::vector<kernels::GroupChunk>& chunks = binding.weights.chunks;
  constexpr size_t kFewestPointsPerThread = 2048;
  const size_t parts = std::min<size_t>(thread_count(threads), deformed.rows / kFewestPointsPerThread + 1);
  on_each_thread(static_cast<int>(parts), [&](size_t part) {
    for (size_t chunk = chunks.size() * part / parts; chunk < chunks.size() * (part + 1) / parts; ++chunk)
      binding.player->deform(chunks[chunk], pass);
  });
  if (binding.held.empty()) return;
  // The kernel has left what a point's weights lack at the pose's middle.
  on_each_thread(static_cast<int>(parts), [&](size_t part) {
    const size_t first = binding.held.size() * part / parts, last = binding.held.size() * (part + 1) / parts;
    for (const auto& [row, share, position] : std::span(binding.held).subspan(first, last - first))
      deformed.set(row, share == 0 ? position : deformed.get(row) + (1 - share) * (position - middle));
  });
}

void Binding::deform(const Points& posed_cage, Points& deformed, int threads) const {
  check_pose(data_->cage.data(), posed_cage);
  if (&posed_cage == &deformed) fail("the posed cage and the result must be different matrices");
  deformed.resize(static_cast<Eigen::Index>(data_->weights.size()), data_->columns);
  deform_array(*data_, PointArray::of(posed_cage), PointArray::of(deformed), threads);
}

Points Binding::deform(const Points& posed_cage) const {
  Points deformed;
  deform(posed_cage, deformed);
  return deformed;
}

}  // namespace vbc
