// What a binding holds.
#include "vbc/binding.hpp"

#include <limits>
#include <utility>

#include "binding/binding_data.hpp"
#include "device/devices.hpp"
#include "vbc/text.hpp"
#include "weights/cage/cage_data.hpp"

namespace vbc {
namespace {

/// Calls visit(vertex, column, value) for each of a point's weights that is not zero, or with an `axis` for each such
/// derivative.
template <class Visit>
void for_each_value(const BindingData& binding, std::optional<int> axis, const Visit& visit) {
  const player::TileView view = binding.view();
  view.for_each_vertex([&](size_t vertex, size_t index, size_t lane) {
    const kernels::TileRecord tile = view.tile(index);
    const char* columns = view.columns(axis ? tile.gradient_columns(view.header.is_compact != 0) : tile.first_column);
    for (size_t entry = 0; entry < (axis ? tile.gradient_count : tile.weights()); ++entry) {
      const float value = axis ? view.gradient(tile, entry, *axis, lane) : view.weight(tile, entry, lane);
      const auto column = player::read<uint16_t>(columns, entry);
      if (value != 0 && column < view.header.cage_count) visit(vertex, column, value);
    }
  });
}

void check_entry_count(size_t count) {
  if (count > static_cast<size_t>(std::numeric_limits<int>::max()))
    fail("the weights do not fit one sparse matrix; ask for fewer points at a time");
}

Weights matrix_of(const BindingData& binding, std::optional<int> axis) {
  Weights matrix(static_cast<Eigen::Index>(binding.size()), binding.cage.vertex_count());
  int* starts = matrix.outerIndexPtr();
  for_each_value(binding, axis, [&](size_t vertex, int /*column*/, float /*value*/) { ++starts[vertex + 1]; });
  // Each row's start moves to its end as it is filled, where it is the next row's start.
  size_t total = 0;
  for (int& start : std::span(starts + 1, binding.size())) {
    total += std::exchange(start, static_cast<int>(total));
    check_entry_count(total);
  }
  matrix.resizeNonZeros(static_cast<Eigen::Index>(total));
  for_each_value(binding, axis, [&](size_t vertex, int column, float value) {
    matrix.innerIndexPtr()[starts[vertex + 1]] = column;
    matrix.valuePtr()[starts[vertex + 1]++] = value;
  });
  return matrix;
}

}  // namespace

BindingData::BindingData(Cage own_cage, std::shared_ptr<const TileBytes> own_tiles)
    : cage(std::move(own_cage)),
      tiles(std::move(own_tiles)),
      playable(player::playable_of(tiles->view().data(), host_lanes())) {}

size_t weight_count(const BindingData& binding) {
  size_t count = 0;
  for_each_value(binding, std::nullopt, [&](size_t /*vertex*/, int /*column*/, float /*value*/) { ++count; });
  return count;
}

const vbc_playable& Binding::playable() const { return data_->playable; }
const vbc_rig& Binding::rig() const { return data_->rig.opened; }
size_t Binding::point_count() const { return data_->size(); }
bool Binding::has_gradients() const { return data_->playable.has_gradients != 0; }
const Cage& Binding::cage() const { return data_->cage; }
const std::vector<std::string>& Binding::notices() const { return data_->notices; }
OutsideReport Binding::outside() const { return data_->outside; }

std::optional<double> Binding::falloff() const {
  return data_->held.empty() ? std::nullopt : std::optional(data_->falloff);
}

Weights Binding::weights() const { return matrix_of(*data_, std::nullopt); }

std::vector<Weights> Binding::gradients() const {
  if (!has_gradients()) fail(vbc_play_describe(VBC_PLAY_NO_GRADIENTS));
  const UnitBox& box = cage().data().box;
  std::vector<Weights> along;
  along.reserve(box.dimension);
  for (int axis = 0; axis < box.dimension; ++axis)
    along.push_back(matrix_of(*data_, data_->playable.columns == 3 ? box.axes[axis] : axis));
  return along;
}

void interleave_gradients(const std::vector<Weights>& along, Eigen::Index first, std::span<float> dense) {
  std::ranges::fill(dense, 0);
  const Eigen::Index axes = std::ssize(along), width = along[0].cols() * axes;
  for (Eigen::Index row = 0; row < std::ssize(dense) / width; ++row) {
    for (Eigen::Index axis = 0; axis < axes; ++axis) {
      for (Weights::InnerIterator entry(along[axis], first + row); entry; ++entry)
        dense[row * width + entry.col() * axes + axis] = entry.value();
    }
  }
}

void Binding::check_mesh(const Points& points) const {
  const CageData& cage = data_->cage.data();
  if (static_cast<size_t>(points.rows()) != data_->size())
    fail("the binding is for a mesh of ", counted(data_->size(), "vertex", "vertices"), ", but this one has ",
         points.rows());
  if (points.rows() > 0 && points.cols() != data_->playable.columns)
    fail("the binding is for points with ", data_->playable.columns, " coordinates, but these have ", points.cols());
  const double slack = 3e-5 * (cage.box.size + 10 * data_->outside.largest_distance);
  const player::TileView view = data_->view();
  const PointArray given = PointArray::of(points);
  size_t first_wrong = SIZE_MAX;
  double distance = 0;
  view.for_each_vertex([&](size_t vertex, size_t tile, size_t lane) {
    const char* rest = view.unit(view.tile(tile).first_unit);
    Vec3 bound = Vec3::Map(view.header.origin);
    for (int axis = 0; axis < 3; ++axis) bound[axis] += player::read<float>(rest, axis * kernels::kTileLanes + lane);
    const double squared = (given.get(vertex) - bound).squaredNorm();
    if (squared <= slack * slack + 1e-12 * bound.squaredNorm() || vertex > first_wrong) return;
    first_wrong = vertex;
    distance = std::sqrt(squared);
  });
  if (first_wrong != SIZE_MAX)
    fail("the binding is for another mesh: vertex ", first_wrong + 1, " is ", distance,
         " from where it was when it was bound");
}

Weights to_matrix(const kernels::SparseRows& rows, const Cage& cage) {
  check_entry_count(rows.entry_count());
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

}  // namespace vbc
