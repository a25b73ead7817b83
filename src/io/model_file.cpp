// A model as a safetensors file; docs/files.md describes its contents.
#include "io/model_file.hpp"

#include "field/model_data.hpp"
#include "io/files.hpp"
#include "io/json.hpp"
#include "io/safetensors.hpp"
#include "io/text.hpp"
#include "train/setting_table.hpp"
#include "vbc/storage.hpp"

namespace vbc {
namespace {

using nlohmann::json;

void check_version(const io::TensorReader& reader) {
  if (reader.get("format") != "vbc") fail("this is not a vbc model file, or its header is damaged");
  const int64_t found = io::parse_integer(reader.get("format_version")).value_or(0);
  if (found > io::kFormatVersion) {
    fail("the model has format version ", found, ", and this vbc reads up to version ", io::kFormatVersion,
         "; it needs a newer vbc");
  }
  if (found < 1) fail("the model file is damaged: it has no format version");
}

Cage read_cage_tensors(const io::TensorReader& reader) {
  const auto vertices = reader.read<double>("cage.vertices");
  const auto colours = reader.read<double>("cage.colours");
  const auto facets = reader.read<int>("cage.facets");
  return cage_from_facets(Points::Map(vertices.values.data(), vertices.rows, vertices.columns),
                          Faces::Map(facets.values.data(), facets.rows, facets.columns),
                          reader.read<int>("cage.inner_vertices").values)
      .with_colours(Points::Map(colours.values.data(), colours.rows, colours.columns));
}

/// The file has the cage's own vertex numbers, the model has the domain's.
std::vector<Simplex> read_simplices(const io::TensorReader& reader, const Cage& cage) {
  const auto tensor = reader.read<int>("simplices.corners");
  if (tensor.columns != cage.dimension() + 1) fail("the simplices have ", tensor.columns, " corners");
  const std::vector<int>& columns = cage.data().columns;
  std::vector<Simplex> simplices(tensor.rows);
  for (std::ptrdiff_t row = 0; row < tensor.rows; ++row) {
    for (int corner = 0; corner < 4; ++corner) {
      const int column = tensor.values[row * tensor.columns + std::min(corner, cage.dimension())];
      const auto found = std::ranges::lower_bound(columns, column);
      if (found == columns.end() || *found != column)
        fail("a simplex has the vertex ", column, ", which is not on the cage");
      simplices[row][corner] = static_cast<int>(found - columns.begin());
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

}  // namespace

std::string serialize_model(const Model& model) {
  const ModelParts& parts = model.data().parts;
  const CageData& cage = parts.cage.data();
  std::vector<int> corners;
  for (const Simplex& simplex : parts.simplices) {
    for (int corner = 0; corner <= cage.box.dimension; ++corner) corners.push_back(cage.columns[simplex[corner]]);
  }
  io::TensorWriter writer;
  writer.add("cage.vertices", cage.vertices.data(), cage.vertices.rows(), cage.vertices.cols());
  writer.add("cage.colours", cage.colours.data(), cage.colours.rows(), 3);
  writer.add("cage.facets", cage.facets.data(), cage.facets.rows(), cage.facets.cols());
  std::vector<int> inner;
  for (const int vertex : cage.domain.inner_vertices()) inner.push_back(cage.columns[vertex]);
  writer.add("cage.inner_vertices", inner.data(), inner.size());
  writer.add("simplices.corners", corners.data(), parts.simplices.size(), cage.box.dimension + 1);
  writer.add("simplices.log_prior", parts.log_prior.data(), parts.log_prior.size());
  writer.add("parameters", parts.state.parameters.data(), parts.state.parameters.size());
  if (!parts.state.mean.empty()) {
    writer.add("adam.mean", parts.state.mean.data(), parts.state.mean.size());
    writer.add("adam.variance", parts.state.variance.data(), parts.state.variance.size());
  }
  const ModelInfo& info = parts.info;
  writer.set("format", "vbc");
  writer.set("format_version", std::to_string(io::kFormatVersion));
  writer.set("settings", settings_to_json(parts.settings));
  writer.set("history", json{{"energy", info.energy},
                             {"steps", info.steps},
                             {"seed", info.seed},
                             {"train_seconds", info.train_seconds},
                             {"interior_simplices", info.interior_simplices},
                             {"all_interior_listed", info.all_interior_listed}}
                            .dump());
  return writer.finish();
}

Model deserialize_model(std::string_view bytes) {
  return io::with_json_errors([&] {
    const io::TensorReader reader(bytes);
    check_version(reader);
    reader.verify();
    const Cage cage = read_cage_tensors(reader);
    const ModelInfo info = read_history(io::parse_json(reader.get("history")));
    const auto* energy = std::ranges::find(kEnergyNames, info.energy.substr(0, info.energy.find('+')));
    if (energy == kEnergyNames.end()) fail("the model has the unknown energy ", io::quoted(info.energy));
    kernels::OptimizerState state{reader.read<float>("parameters").values, {}, {}};
    if (reader.has("adam.mean")) {
      state.mean = reader.read<float>("adam.mean").values;
      state.variance = reader.read<float>("adam.variance").values;
    }
    return make_model({cage, settings_from_json(reader.get("settings"), {}),
                       static_cast<Energy>(energy - kEnergyNames.begin()), info, read_simplices(reader, cage),
                       reader.read<float>("simplices.log_prior").values, std::move(state)});
  });
}

Model load_model(const std::filesystem::path& path) {
  return io::about_file(path, [&] { return deserialize_model(io::read_bytes(path)); });
}

void save_model(const std::filesystem::path& path, const Model& model) {
  io::write_bytes(path, serialize_model(model));
}

}  // namespace vbc
