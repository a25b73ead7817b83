// A binding as a safetensors file; docs/files.md describes its contents.
#include <algorithm>
#include <utility>

#include "base/bytes/json.hpp"
#include "binding/tiles/pack.hpp"
#include "storage/binding_format_1.hpp"
#include "storage/cage_tensors.hpp"
#include "vbc/files.hpp"
#include "vbc/storage.hpp"
#include "vbc/watch.hpp"

namespace vbc {
namespace {

constexpr int kBindingVersion = kernels::kTilesVersion;
constexpr size_t kHeldColumns = 5;  // the point's index, its share and its position

void add_held(const std::vector<HeldPoint>& held, io::TensorWriter& writer) {
  std::vector<double> table;
  for (const auto& [row, share, position] : held)
    table.insert(table.end(), {static_cast<double>(row), share, position.x(), position.y(), position.z()});
  if (!held.empty()) writer.add("points.held", table.data(), held.size(), kHeldColumns);
}

std::vector<HeldPoint> read_held(const io::TensorReader& reader) {
  if (!reader.has("points.held")) return {};
  const std::vector<double> table = reader.read_table<double>("points.held", io::kAnyRows, kHeldColumns);
  std::vector<HeldPoint> held;
  for (size_t at = 0; at < table.size(); at += kHeldColumns) {
    const double row = table[at], share = table[at + 1], least_row = held.empty() ? 0 : held.back().row + 1;
    const Vec3 position = Vec3::Map(&table[at + 2]);
    if (!(row >= least_row && row < INT32_MAX && share >= 0 && share <= 1 && position.allFinite()))
      fail("a point that stays in place is out of range");
    held.push_back({static_cast<uint32_t>(row), share, position});
  }
  return held;
}

std::shared_ptr<const TileBytes> read_tiles(const io::TensorReader& reader, const Cage& cage) {
  const std::string_view given = reader.read_bytes("tiles");
  const auto tiles = std::make_shared<TileBytes>();
  tiles->append(given);
  vbc_playable playable;
  if (vbc_play_open(tiles->data(), given.size(), &playable) != VBC_PLAY_OK || playable.data != tiles->data())
    fail("the binding file is damaged: its tiles are not sound");
  const player::TileView view(playable.data);
  bool fits = std::cmp_equal(playable.cage_vertex_count, cage.vertex_count()) && playable.columns >= cage.dimension();
  for (int row = 0; fits && row < cage.vertex_count(); ++row)
    fits = Vec3(view.cage(row, 0), view.cage(row, 1), view.cage(row, 2)) ==
           in_columns(cage.data().box, cage.vertices(), row, playable.columns);
  if (!fits) fail("the binding file is damaged: its tiles are for another cage");
  return tiles;
}

/// The tiles and the rig come first, where the player finds them without reading the header.
io::TensorWriter tensors_of(const BindingData& data) {
  io::TensorWriter writer("tiles", data.tiles->view());
  if (const auto& rig = data.rig.bytes) writer.add("rig", reinterpret_cast<const uint8_t*>(rig->data()), rig->size());
  add_held(data.held, writer);
  io::add_cage(data.cage, writer);
  writer.set("format", "vbc-binding");
  writer.set("format_version", std::to_string(kBindingVersion));
  writer.set("points", nlohmann::json{{"columns", data.playable.columns},
                                      {"falloff", data.falloff},
                                      {"outside", data.outside.count},
                                      {"outside_by", data.outside.largest_distance}}
                           .dump());
  return writer;
}

}  // namespace

std::string serialize_binding(const Binding& binding) { return tensors_of(binding.data()).finish(); }

Binding deserialize_binding(std::string_view bytes) {
  return io::with_json_errors([&] {
    const io::TensorReader reader(bytes, "binding");
    const int version = reader.check_format("vbc-binding", kBindingVersion);
    reader.verify();
    const Cage cage = io::read_cage_tensors(reader);
    const nlohmann::json points = io::parse_json(reader.get("points"));
    const auto number = [&](const char* key, double least, double most) {
      const auto value = points.at(key).get<double>();
      if (!(value >= least && value <= most)) fail("the binding's '", key, "' is out of range");
      return value;
    };
    std::vector<HeldPoint> held = read_held(reader);
    const auto check_held = [&](size_t point_count) {
      if (!held.empty() && held.back().row >= point_count) fail("a point that stays in place is out of range");
    };
    if (version == 1) check_held(reader.read<int>("groups.points").values.size());
    BindingData data(
        cage, version == 1
                  ? io::tiles_of_format_1(reader, cage, static_cast<int>(number("columns", cage.dimension(), 3)), held)
                  : read_tiles(reader, cage));
    check_held(data.size());
    data.outside = {static_cast<Eigen::Index>(number("outside", 0, static_cast<double>(data.size()))),
                    number("outside_by", 0, 1e300)};
    if (!held.empty()) data.falloff = number("falloff", 0, 1e300);
    data.held = std::move(held);
    if (reader.has("rig")) data.rig = RigBytes(reader.read_bytes("rig"), cage.vertex_count());
    return Binding(std::make_shared<const BindingData>(std::move(data)));
  });
}

Binding load_binding(const std::filesystem::path& path) {
  const Stage stage("reading a file");
  return about_file(path, [&] { return deserialize_binding(read_bytes(path)); });
}

void save_binding(const std::filesystem::path& path, const Binding& binding) {
  const Phase phase("writing a file");
  OutputFile file(path);
  tensors_of(binding.data()).finish([&](std::string_view part) { file.write(part); });
  file.commit();
}

}  // namespace vbc
