// A model as a safetensors file; docs/files.md describes its contents.
#include "base/bytes/json.hpp"
#include "base/bytes/text.hpp"
#include "base/settings/table.hpp"
#include "storage/cage_tensors.hpp"
#include "storage/character_tensors.hpp"
#include "vbc/files.hpp"
#include "vbc/storage.hpp"
#include "vbc/watch.hpp"
#include "weights/field/placement/node_tensors.hpp"
#include "weights/model/model_data.hpp"

namespace vbc {
namespace {

using nlohmann::json;

/// The file has the cage's own vertex numbers, the model has the domain's.
std::vector<Simplex> read_simplices(const io::TensorReader& reader, const Cage& cage) {
  const auto tensor = reader.read<int>("simplices.corners");
  if (tensor.columns != cage.dimension() + 1) fail("the simplices have ", tensor.columns, " corners");
  std::vector<Simplex> simplices(tensor.rows);
  for (std::ptrdiff_t row = 0; row < tensor.rows; ++row) {
    for (int corner = 0; corner < 4; ++corner) {
      simplices[row][corner] =
          domain_vertex(cage, tensor.values[row * tensor.columns + std::min(corner, cage.dimension())], "a simplex");
    }
  }
  return simplices;
}

ModelInfo read_history(const json& history) {
  ModelInfo info;
  history.at("energy").get_to(info.energy);
  history.at("all_interior_listed").get_to(info.all_interior_listed);
  history.at("train_seconds").get_to(info.train_seconds);
  const auto count = [&](const char* key, uint64_t most) {
    if (!history.at(key).is_number_unsigned() || history[key].get<uint64_t>() > most)
      fail("the model's ", key, " is out of range");
    return history[key].get<uint64_t>();
  };
  info.interior_simplices = static_cast<int64_t>(count("interior_simplices", INT64_MAX));
  info.steps = static_cast<int>(count("steps", INT32_MAX / 2));
  info.seed = count("seed", UINT64_MAX);
  return info;
}

/// Calls visit(name, field) for what a file says of a reweighing's shape. The rest follows from the cage.
template <class Shape, class Visit>
void for_each_stored_field(Shape& shape, const Visit& visit) {
  visit("width", shape.width);
  visit("hidden_layers", shape.hidden_layers);
  visit("leaky_slope", shape.leaky_slope);
  visit("levels", shape.levels);
  visit("log2_table_size", shape.log2_table_size);
  visit("coarsest", shape.coarsest);
  visit("finest", shape.finest);
}

void add_reweighing(const ModelParts& parts, io::TensorWriter& writer) {
  json description{{"field_version", parts.field_version}};
  for_each_stored_field(parts.reweighing->shape, [&](const char* name, auto value) { description[name] = value; });
  writer.set("reweighing", description.dump());
  const std::vector<float>& parameters = parts.reweighing->state.parameters;
  writer.add("reweighing.parameters", parameters.data(), parameters.size());
}

void read_reweighing(const io::TensorReader& reader, ModelParts& parts) {
  const json description = io::parse_json(reader.get("reweighing"));
  const Domain& domain = parts.cage.data().domain;
  NetworkShape shape{.dimension = domain.dimension(), .outputs = domain.vertex_count(), .has_splines = true};
  for_each_stored_field(shape, [&]<class Value>(const char* name, Value& value) {
    value = static_cast<Value>(std::clamp(description.at(name).get<double>(), -1.0, 1e9));
  });
  parts.field_version = description.at("field_version") == 1 ? 1 : kFieldVersion;
  parts.reweighing = std::make_shared<const Reweighing>(
      Reweighing{shape, {reader.read<float>("reweighing.parameters").values, {}, {}}});
}

}  // namespace

std::string serialize_model(const Model& model) {
  const ModelParts& parts = model.data().parts;
  const CageData& cage = parts.cage.data();
  std::vector<int> corners;
  for (const Simplex& simplex : parts.simplices) {
    for (int corner = 0; corner <= cage.box.dimension; ++corner) corners.push_back(cage.columns[simplex[corner]]);
  }
  io::TensorWriter writer;
  io::add_cage(parts.cage, writer);
  model.data().field->add_tensors(writer);
  writer.add("simplices.corners", corners.data(), parts.simplices.size(), cage.box.dimension + 1);
  writer.add("simplices.log_prior", parts.log_prior.data(), parts.log_prior.size());
  writer.add("parameters", parts.state.parameters.data(), parts.state.parameters.size());
  if (!parts.state.mean.empty()) {
    writer.add("adam.mean", parts.state.mean.data(), parts.state.mean.size());
    writer.add("adam.variance", parts.state.variance.data(), parts.state.variance.size());
  }
  if (parts.reweighing) add_reweighing(parts, writer);
  if (cage.character) io::add_character(*cage.character, writer);
  if (const auto& rig = parts.rig.bytes) writer.add("rig", reinterpret_cast<const uint8_t*>(rig->data()), rig->size());
  const ModelInfo& info = parts.info;
  writer.set("format", "vbc");
  writer.set("format_version", std::to_string(info.format_version));
  writer.set("settings", settings_to_json(parts.settings));
  writer.set("history", json{{"energy", info.energy},
                             {"steps", info.steps},
                             {"seed", info.seed},
                             // Without the time, the same training gives the same bytes.
                             {"train_seconds", parts.state.mean.empty() ? 0 : info.train_seconds},
                             {"interior_simplices", info.interior_simplices},
                             {"all_interior_listed", info.all_interior_listed}}
                            .dump());
  return writer.finish();
}

Model deserialize_model(std::string_view bytes) {
  return io::with_json_errors([&] {
    const io::TensorReader reader(bytes, "model");
    const int version = reader.check_format("vbc", kFormatVersion);
    reader.verify();
    const Cage cage = io::read_character(reader, io::read_cage_tensors(reader));
    ModelInfo info = read_history(io::parse_json(reader.get("history")));
    const auto* energy = std::ranges::find(kEnergyNames, info.energy.substr(0, info.energy.find('+')));
    if (energy == kEnergyNames.end()) fail("the model has the unknown energy ", quote(info.energy));
    kernels::OptimizerState state{reader.read<float>("parameters").values, {}, {}};
    if (reader.has("adam.mean")) {
      state.mean = reader.read<float>("adam.mean").values;
      state.variance = reader.read<float>("adam.variance").values;
    }
    ModelParts parts{cage,
                     settings_from_json(reader.get("settings"), {}),
                     static_cast<Energy>(energy - kEnergyNames.begin()),
                     info,
                     read_simplices(reader, cage),
                     reader.read<float>("simplices.log_prior").values,
                     std::move(state),
                     version > 1 && reader.has("nodes.balls") ? io::read_nodes(reader, field_cage(cage)) : nullptr,
                     std::min(version, kFieldVersion)};
    if (reader.has("reweighing.parameters")) read_reweighing(reader, parts);
    if (reader.has("rig")) parts.rig = RigBytes(reader.read_bytes("rig"), cage.vertex_count());
    return make_model(std::move(parts));
  });
}

Model load_model(const std::filesystem::path& path) {
  const Stage stage("reading a file");
  return about_file(path, [&] { return deserialize_model(read_bytes(path)); });
}

void save_model(const std::filesystem::path& path, const Model& model) {
  const Stage stage("writing a file");
  write_bytes(path, serialize_model(model));
}

}  // namespace vbc
