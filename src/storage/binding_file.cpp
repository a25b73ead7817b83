// A binding as a safetensors file; docs/files.md describes its contents.
#include <algorithm>

#include "binding/binding_data.hpp"
#include "bytes/json.hpp"
#include "cage/cage_data.hpp"
#include "storage/cage_tensors.hpp"
#include "vbc/files.hpp"
#include "vbc/storage.hpp"

namespace vbc {
namespace {

using kernels::GroupChunk;
using kernels::kGroupSize;

constexpr int kBindingVersion = 1;

/// Throws Error unless the rows are a permutation, since each is a place that deforming writes to.
void check_rows(const std::vector<int>& rows) {
  std::vector<bool> seen(rows.size());
  for (const int row : rows) {
    if (row < 0 || row >= std::ssize(rows) || seen[row]) fail("the binding's points are not each in one group");
    seen[row] = true;
  }
}

/// The tensors of the weights, or of their gradients.
struct GroupKind {
  const char *sizes, *vertices, *values;
  size_t values_per_vertex;
};
constexpr GroupKind kWeights{"groups.sizes", "groups.vertices", "groups.weights", 1};
constexpr GroupKind kGradients{"gradients.sizes", "gradients.vertices", "gradients.values", 3};

void add_groups(const kernels::GroupedRows& grouped, const GroupKind& kind, const Cage& cage,
                io::TensorWriter& writer) {
  std::vector<int> sizes, vertices, columns = cage.data().columns;
  columns.push_back(cage.vertex_count());  // for the gradients' sum
  for (const GroupChunk& chunk : grouped.chunks) {
    for (size_t group = 0; group < chunk.group_count(); ++group)
      sizes.push_back(static_cast<int>(chunk.starts[group + 1] - chunk.starts[group]));
    for (const int32_t vertex : chunk.vertices) vertices.push_back(columns[vertex]);
  }
  std::vector<float> values;
  values.reserve(vertices.size() * kind.values_per_vertex * kGroupSize);
  for (const GroupChunk& chunk : grouped.chunks) {
    for (const kernels::PerPoint& lanes : chunk.values) values.insert(values.end(), lanes.at, lanes.at + kGroupSize);
  }
  writer.add(kind.sizes, sizes.data(), sizes.size());
  writer.add(kind.vertices, vertices.data(), vertices.size());
  writer.add(kind.values, values.data(), vertices.size(), kind.values_per_vertex * kGroupSize);
}

kernels::GroupedRows read_groups(const io::TensorReader& reader, const GroupKind& kind, const Cage& cage) {
  const bool are_gradients = kind.values_per_vertex > 1;
  const std::vector<int> rows = reader.read_table<int>("groups.points", io::kAnyRows, 1);
  check_rows(rows);
  const std::vector<int> sizes = reader.read_table<int>(kind.sizes, (rows.size() + kGroupSize - 1) / kGroupSize, 1);
  const std::vector<int> vertices = reader.read_table<int>(kind.vertices, io::kAnyRows, 1);
  const std::vector<float> values =
      reader.read_table<float>(kind.values, vertices.size(), kind.values_per_vertex * kGroupSize);
  if (!std::ranges::all_of(values, [](float value) { return std::isfinite(value); }))
    fail("the weights are not finite");

  const size_t groups_per_chunk = std::clamp<size_t>(sizes.size() / 64, 8, 128);
  kernels::GroupedRows grouped;
  size_t at = 0;
  for (size_t group = 0; group < sizes.size(); ++group) {
    if (group % groups_per_chunk == 0) grouped.chunks.emplace_back();
    GroupChunk& chunk = grouped.chunks.back();
    if (sizes[group] < (are_gradients ? 0 : 1) || static_cast<size_t>(sizes[group]) > vertices.size() - at)
      fail("a group's size is out of range");
    const size_t count = std::min<size_t>(kGroupSize, rows.size() - group * kGroupSize);
    std::ranges::copy(std::span(rows).subspan(group * kGroupSize, count), std::back_inserter(chunk.rows));
    for (const size_t first = at; at < first + sizes[group]; ++at) {
      if (at > first && vertices[at] <= vertices[at - 1]) fail("a group's vertices do not ascend");
      const bool is_sum = are_gradients && vertices[at] == cage.vertex_count();
      chunk.vertices.push_back(is_sum ? cage.data().domain.vertex_count()
                                      : domain_vertex(cage, vertices[at], "a group"));
      for (size_t part = at * kind.values_per_vertex; part < (at + 1) * kind.values_per_vertex; ++part)
        std::copy_n(&values[part * kGroupSize], count, chunk.values.emplace_back().at);
    }
    chunk.end_group();
  }
  return grouped;
}

constexpr size_t kHeldColumns = 5;  // the point's index, its share and its position

void add_held(const std::vector<HeldPoint>& held, io::TensorWriter& writer) {
  std::vector<double> table;
  for (const auto& [row, share, position] : held)
    table.insert(table.end(), {static_cast<double>(row), share, position.x(), position.y(), position.z()});
  if (!held.empty()) writer.add("points.held", table.data(), held.size(), kHeldColumns);
}

std::vector<HeldPoint> read_held(const io::TensorReader& reader, size_t point_count) {
  if (!reader.has("points.held")) return {};
  const std::vector<double> table = reader.read_table<double>("points.held", io::kAnyRows, kHeldColumns);
  std::vector<HeldPoint> held;
  for (size_t at = 0; at < table.size(); at += kHeldColumns) {
    const double row = table[at], share = table[at + 1], least_row = held.empty() ? 0 : held.back().row + 1;
    const Vec3 position = Vec3::Map(&table[at + 2]);
    if (!(row >= least_row && row < static_cast<double>(point_count) && share >= 0 && share <= 1 &&
          position.allFinite()))
      fail("a point that stays in place is out of range");
    held.push_back({static_cast<uint32_t>(row), share, position});
  }
  return held;
}

}  // namespace

std::string serialize_binding(const Binding& binding) {
  const BindingData& data = binding.data();
  std::vector<int> rows;
  for (const GroupChunk& chunk : data.weights.chunks) rows.insert(rows.end(), chunk.rows.begin(), chunk.rows.end());
  io::TensorWriter writer;
  writer.add("points.off_plane", data.off_plane.data(), data.off_plane.size());
  add_held(data.held, writer);
  io::add_cage(data.cage, writer);
  writer.add("groups.points", rows.data(), rows.size());
  add_groups(data.weights, kWeights, data.cage, writer);
  if (data.gradients) add_groups(*data.gradients, kGradients, data.cage, writer);
  writer.set("format", "vbc-binding");
  writer.set("format_version", std::to_string(kBindingVersion));
  writer.set("points", nlohmann::json{{"columns", data.columns},
                                      {"falloff", data.falloff},
                                      {"outside", data.outside.count},
                                      {"outside_by", data.outside.largest_distance}}
                           .dump());
  return writer.finish();
}

Binding deserialize_binding(std::string_view bytes) {
  return io::with_json_errors([&] {
    const io::TensorReader reader(bytes, "binding");
    reader.check_format("vbc-binding", kBindingVersion);
    reader.verify();
    const Cage cage = io::read_cage_tensors(reader);
    const nlohmann::json points = io::parse_json(reader.get("points"));
    const auto number = [&](const char* key, double least, double most) {
      const auto value = points.at(key).get<double>();
      if (!(value >= least && value <= most)) fail("the binding's '", key, "' is out of range");
      return value;
    };
    BindingData data{cage,
                     static_cast<Eigen::Index>(number("columns", cage.dimension(), 3)),
                     read_groups(reader, kWeights, cage),
                     {},
                     {}};
    const size_t count = data.weights.size();
    data.outside = {static_cast<Eigen::Index>(number("outside", 0, static_cast<double>(count))),
                    number("outside_by", 0, 1e300)};
    data.off_plane = reader.read_table<double>("points.off_plane", data.columns > cage.dimension() ? count : 0, 1);
    if (!std::ranges::all_of(data.off_plane, [](double value) { return std::isfinite(value); }))
      fail("the points' distances from the cage's plane are not finite");
    if (reader.has(kGradients.sizes)) data.gradients = read_groups(reader, kGradients, cage);
    data.held = read_held(reader, count);
    if (!data.held.empty()) data.falloff = number("falloff", 0, 1e300);
    return Binding(std::make_shared<const BindingData>(std::move(data)));
  });
}

Binding load_binding(const std::filesystem::path& path) {
  return about_file(path, [&] { return deserialize_binding(read_bytes(path)); });
}

void save_binding(const std::filesystem::path& path, const Binding& binding) {
  write_bytes(path, serialize_binding(binding));
}

}  // namespace vbc
