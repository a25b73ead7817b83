#include "pose/pin_set.hpp"

#include "vbc/text.hpp"

namespace vbc {
namespace rigid {

std::string name_of(const Pins& pins, size_t index) {
  const char* kind = pins.parents.empty() ? "pin " : "joint ";
  return index < pins.names.size() && !pins.names[index].empty() ? kind + quote(pins.names[index])
                                                                 : text(kind, index + 1);
}

std::string list_of(const Pins& pins, const std::vector<int>& indices) {
  constexpr size_t kMostNamed = 6;
  std::string list;
  for (size_t at = 0; at < std::min(indices.size(), kMostNamed); ++at)
    list += (at == 0 ? "" : at + 1 == indices.size() ? " and " : ", ") + name_of(pins, indices[at]);
  return indices.size() > kMostNamed ? text(list, " and ", indices.size() - kMostNamed, " more") : list;
}

PinSet::PinSet(Cage own_cage, Pins own) : cage(std::move(own_cage)), pins(std::move(own)) {
  check_pins(pins);
  targets = rest = cage.data().box.to_unit(pins.rest, "the pins");
  turns.resize(rest.size(), Vec3::Zero());
  sizes.resize(rest.size(), Eigen::Vector2d::Ones());
  maps.resize(rest.size(), Eigen::Matrix3d::Identity());
}

PinSet::PinSet(const Model& model, Pins own, Compute compute) : PinSet(model.cage(), std::move(own)) {
  const CageData& data = cage.data();
  const Weights weights = model.weights(pins.rest, {.compute = compute});
  for (int pin = 0; pin < count(); ++pin) {
    is_outside.push_back(!data.domain.contains(rest[pin]) && data.domain.closest(rest[pin]).distance > kLargestMiss);
    const double total = weights.row(pin).cast<double>().sum();
    for (Weights::InnerIterator entry(weights, pin); entry; ++entry)
      influences.add({domain_vertex(cage, entry.index(), "a pin"), entry.value() / total, Vec3::Zero()});
    influences.end_row();
  }
}

void PinSet::read(const Points& positions, const Points& new_turns, const Points& new_sizes, const Points& new_maps) {
  const UnitBox& box = cage.data().box;
  if (positions.rows() != count()) fail("there are ", count(), " pins, but ", positions.rows(), " targets");
  box.check(positions, "the targets");
  const auto check = [&](const Points& rows, Eigen::Index columns, const char* what) {
    if (rows.rows() > 0 && (rows.rows() != count() || rows.cols() != columns || !(rows.array().abs() < 1e9).all()))
      fail("the ", what, " must be finite, and ", count(), " x ", columns);
  };
  check(new_turns, new_turns.cols() == 3 ? 3 : 2 * box.dimension - 3, "turns");
  check(new_sizes, 2, "sizes");
  check(new_maps, 9, "maps");
  if (!(new_sizes.array() > 0).all()) fail("a bone's length and girth must be positive");
  has_maps = new_maps.rows() > 0;
  const Vec3 normal = Vec3::Unit(box.axes[0]).cross(Vec3::Unit(box.axes[1]));
  for (Eigen::Index pin = 0; pin < count(); ++pin) {
    targets[pin] = box.to_unit(positions, pin);
    sizes[pin] = new_sizes.rows() > 0 ? Eigen::Vector2d(&new_sizes(pin, 0)) : Eigen::Vector2d::Ones();
    for (int at = 0; at < box.dimension * box.dimension && has_maps; ++at) {
      const int row = at / box.dimension, column = at % box.dimension;
      maps[pin](row, column) = new_maps(pin, 3 * box.axes[row] + box.axes[column]);
    }
    turns[pin].setZero();
    if (new_turns.rows() == 0) continue;
    const double* turn = &new_turns(pin, 0);
    if (box.dimension == 3) turns[pin] = kDegree * Vec3::Map(turn);
    if (box.dimension == 2) turns[pin].z() = kDegree * (new_turns.cols() == 1 ? *turn : normal.dot(Vec3::Map(turn)));
  }
}

}  // namespace rigid

void check_pins(const Pins& pins) {
  if (pins.rest.rows() > kMaxPins) fail("there are ", pins.rest.rows(), " pins or joints, and the limit is ", kMaxPins);
  const auto count = static_cast<int>(pins.rest.rows());
  if (pins.skin.rows() > 0 && (pins.skin.cols() != count || !std::isfinite(pins.skin.sum())))
    fail("the skin needs finite weights for ", count, " joints");
  for (const int vertex : pins.prop_vertices) {
    if (vertex < 0 || vertex >= pins.skin.rows() || pins.skin.row(vertex).nonZeros() != 1)
      fail("the vertex ", vertex, " of a prop needs exactly one joint in the skin");
  }
  if (count > 0 && pins.rest.cols() != 2 && pins.rest.cols() != 3)
    fail("pins need 2 or 3 coordinates, not ", pins.rest.cols());
  if (!pins.parents.empty() && std::ssize(pins.parents) != count)
    fail("there are ", count, " joints, but ", pins.parents.size(), " parents");
  for (int pin = 0; pin < count; ++pin) {
    if (!pins.rest.row(pin).allFinite()) fail(rigid::name_of(pins, pin), " has a coordinate that is not finite");
    if (!pins.parents.empty() && (pins.parents[pin] < -1 || pins.parents[pin] >= count))
      fail(rigid::name_of(pins, pin), " has the parent ", pins.parents[pin], ", which is not there");
  }
  std::vector<int> reached_from(pins.parents.size(), -1);
  for (int first = 0; first < std::ssize(pins.parents); ++first) {
    int joint = first;
    for (; joint >= 0 && reached_from[joint] < 0; joint = pins.parents[joint]) reached_from[joint] = first;
    if (joint >= 0 && reached_from[joint] == first)
      fail(rigid::name_of(pins, joint), " is its own ancestor, in a cycle of parents");
  }
}

}  // namespace vbc
