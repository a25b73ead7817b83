// Format 1 has groups of eight points, and not the points themselves: those are what its weights reproduce.
#include "storage/binding_format_1.hpp"

#include <algorithm>
#include <map>

#include "binding/tiles/pack.hpp"

namespace vbc::io {
namespace {

using kernels::kGroupSize;

/// Each point's place among the groups' lanes. Throws Error unless each has just one.
std::vector<size_t> places_of(const std::vector<int>& rows) {
  std::vector<size_t> places(rows.size(), SIZE_MAX);
  for (size_t place = 0; const int row : rows) {
    if (row < 0 || row >= std::ssize(rows) || places[row] != SIZE_MAX)
      fail("the binding's points are not each in one group");
    places[row] = place++;
  }
  return places;
}

/// The groups of the weights, or of their gradients.
class Groups {
 public:
  /// Each vertex has that many `parts`. Only the gradients have a vertex past the last, with the sum of the others.
  Groups(const TensorReader& reader, const std::string& prefix, const char* values, int parts, const Cage& cage,
         size_t point_count)
      : parts_(parts),
        vertices_(reader.read_table<int>(prefix + "vertices", kAnyRows, 1)),
        values_(reader.read_table<float>(prefix + values, vertices_.size(), std::ptrdiff_t{parts} * kGroupSize)) {
    if (!std::ranges::all_of(values_, [](float value) { return std::abs(value) < 1e25F; }))
      fail("the weights are not finite");
    for (const int size : reader.read_table<int>(prefix + "sizes", (point_count + kGroupSize - 1) / kGroupSize, 1)) {
      const size_t first = starts_.back();
      if (size < (parts > 1 ? 0 : 1) || static_cast<size_t>(size) > vertices_.size() - first)
        fail("a group's size is out of range");
      const std::span own = std::span(vertices_).subspan(first, size);
      if (std::ranges::adjacent_find(own, std::greater_equal()) != own.end()) fail("a group's vertices do not ascend");
      for (int& vertex : own) {
        const bool is_sum = parts > 1 && vertex == cage.vertex_count();
        vertex = is_sum ? cage.data().domain.vertex_count() : domain_vertex(cage, vertex, "a group");
      }
      starts_.push_back(first + size);
    }
  }

  /// Calls visit(the domain's vertex, part, value) for a point's values that are not zero.
  template <class Visit>
  void for_each(size_t place, const Visit& visit) const {
    for (size_t at = starts_[place / kGroupSize]; at < starts_[place / kGroupSize + 1]; ++at) {
      for (int part = 0; part < parts_; ++part) {
        if (const float value = values_[(at * parts_ + part) * kGroupSize + place % kGroupSize]; value != 0)
          visit(vertices_[at], part, value);
      }
    }
  }

 private:
  int parts_;
  std::vector<int> vertices_;
  std::vector<float> values_;
  std::vector<size_t> starts_{0};
};

}  // namespace

std::shared_ptr<const TileBytes> tiles_of_format_1(const TensorReader& reader, const Cage& cage, int columns,
                                                   std::span<const HeldPoint> held) {
  const CageData& data = cage.data();
  const std::vector<size_t> places = places_of(reader.read_table<int>("groups.points", kAnyRows, 1));
  const Groups weights(reader, "groups.", "weights", 1, cage, places.size());
  std::optional<Groups> gradients;
  if (reader.has("gradients.sizes")) gradients.emplace(reader, "gradients.", "values", 3, cage, places.size());
  const std::vector<double> off_plane =
      reader.read_table<double>("points.off_plane", columns > cage.dimension() ? places.size() : 0, 1);

  Points points(places.size(), columns);
  const Vec3 origin = in_columns(data.box, data.vertices, data.columns[0], columns);
  for (size_t row = 0; row < places.size(); ++row) {
    Vec3 point = origin;
    weights.for_each(places[row], [&](int vertex, int /*part*/, double weight) {
      point += weight * (in_columns(data.box, data.vertices, data.columns[vertex], columns) - origin);
    });
    if (!off_plane.empty()) point[data.box.axes[2]] += off_plane[row];
    PointArray::of(points).set(row, point);
  }
  std::vector<float> still(places.size());
  for (const auto& [row, share, position] : held) {
    PointArray::of(points).set(row, position);
    still[row] = static_cast<float>(1 - share);
  }
  check_points(points, columns, "the bound points");

  const TilePlan plan = plan_tiles(data.box, points, true);
  const auto fill = [&](size_t first_slot, Tile& tile) {
    std::map<int, Tile::Entry> entries;
    const auto entry = [&](int vertex) -> Tile::Entry& {
      const Tile::Lanes zero = Tile::Lanes::Zero();
      return entries.try_emplace(vertex, Tile::Entry{vertex, zero, {zero, zero, zero}}).first->second;
    };
    for (int lane = 0; lane < kernels::kTileLanes; ++lane) {
      const uint32_t row = plan.rows[first_slot + lane];
      weights.for_each(places[row],
                       [&](int vertex, int /*part*/, float weight) { entry(vertex).weight[lane] = weight; });
      if (still[row] > 0) entry(data.domain.vertex_count()).weight[lane] = still[row];
      if (!gradients) continue;
      gradients->for_each(places[row], [&](int vertex, int column, double slope) {
        const size_t axis = columns == 3 ? std::ranges::find(data.box.axes, column) - data.box.axes.begin() : column;
        entry(vertex).slope[axis][lane] =
            static_cast<float>((vertex == data.domain.vertex_count() ? -slope : slope) * data.box.size);
      });
    }
    tile.entries.clear();
    for (const auto& [vertex, own] : entries) tile.entries.push_back(own);
  };
  return pack_tiles(data, points, columns, plan, {gradients.has_value(), false, 1},
                    [&](size_t first, std::span<const Vec3> /*points*/) {
                      return
                          [&fill, first](size_t index, Tile& tile) { fill(first + index * kernels::kTileLanes, tile); };
                    });
}

}  // namespace vbc::io
