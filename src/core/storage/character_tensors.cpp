#include "storage/character_tensors.hpp"

#include "base/bytes/json.hpp"

namespace vbc::io {
namespace {

void add_singles(const std::string& name, const Points& points, TensorWriter& writer) {
  writer.add(name, std::vector<float>(points.data(), points.data() + points.size()).data(), points.rows(),
             points.cols());
}

Points read_singles(const std::string& name, size_t rows, int columns, const TensorReader& reader) {
  const std::vector<float> values = reader.read_table<float>(name, rows, columns);
  const std::vector<double> doubles(values.begin(), values.end());
  return Points::Map(doubles.data(), std::ssize(doubles) / columns, columns);
}

void add_skin(const Weights& skin, TensorWriter& writer) {
  std::vector<int> places;
  std::vector<float> weights;
  for (int row = 0; row < skin.rows(); ++row) {
    for (Weights::InnerIterator entry(skin, row); entry; ++entry) {
      places.insert(places.end(), {row, entry.index()});
      weights.push_back(entry.value());
    }
  }
  writer.add("skin.places", places.data(), weights.size(), 2);
  writer.add("skin.weights", weights.data(), weights.size());
}

Weights read_skin(const TensorReader& reader, Eigen::Index vertex_count, Eigen::Index joint_count) {
  const std::vector<float> weights = reader.read_table<float>("skin.weights", kAnyRows, 1);
  const std::vector<int> places = reader.read_table<int>("skin.places", weights.size(), 2);
  std::vector<Eigen::Triplet<float>> entries;
  for (size_t at = 0; at < weights.size(); ++at) {
    const int vertex = places[2 * at], joint = places[2 * at + 1];
    if (vertex < 0 || vertex >= vertex_count || joint < 0 || joint >= joint_count) fail("its skin is out of range");
    entries.emplace_back(vertex, joint, weights[at]);
  }
  Weights skin(vertex_count, joint_count);
  skin.setFromTriplets(entries.begin(), entries.end());
  return skin;
}

}  // namespace

void add_character(const Character& character, TensorWriter& writer) {
  const auto& [skeleton, surface, spread, prop_joints] = character;
  const nlohmann::json description{
      {"columns", skeleton.rest.cols()},
      {"joints", std::vector(skeleton.rest.data(), skeleton.rest.data() + skeleton.rest.size())},
      {"parents", skeleton.parents},
      {"names", skeleton.names},
      {"prop_joints", prop_joints}};
  writer.set("character", description.dump(-1, ' ', false, nlohmann::json::error_handler_t::replace));
  if (surface.vertices().empty()) return;
  add_singles("surface.vertices", to_points(surface.vertices()), writer);
  writer.add("surface.triangles", to_faces(surface.triangles(), 3).data(), surface.triangles().size(), 3);
  if (skeleton.skin.rows() > 0) add_skin(skeleton.skin, writer);
  if (!spread) return;
  add_singles("spread.cage", spread->cage.vertices(), writer);
  add_singles("spread.vertices", to_points(spread->vertices), writer);
  add_singles("spread.turns", Points::Map(spread->turns[0].coeffs().data(), std::ssize(spread->turns), 4), writer);
}

Cage read_character(const TensorReader& reader, const Cage& cage) {
  if (reader.get("character").empty()) return cage;
  const nlohmann::json description = parse_json(reader.get("character"));
  const auto joints = description.at("joints").get<std::vector<double>>();
  const int columns = description.at("columns") == 2 ? 2 : 3;
  Character character{{Points::Map(joints.data(), std::ssize(joints) / columns, columns)}, {}};
  description.at("parents").get_to(character.skeleton.parents);
  description.at("names").get_to(character.skeleton.names);
  description.at("prop_joints").get_to(character.prop_joints);
  if (!reader.has("surface.vertices")) return with_character(cage, std::move(character));

  const Points vertices = read_singles("surface.vertices", kAnyRows, 3, reader);
  const std::vector<int> corners = reader.read_table<int>("surface.triangles", kAnyRows, 3);
  const Faces triangles = Faces::Map(corners.data(), std::ssize(corners) / 3, 3);
  check_points(vertices, 3, "the character's vertices");
  check_faces(triangles, vertices.rows());
  character.surface = {to_vectors(vertices), to_facets(triangles)};
  if (reader.has("skin.weights"))
    character.skeleton.skin = read_skin(reader, vertices.rows(), character.skeleton.rest.rows());
  if (reader.has("spread.cage")) {
    Spread& spread = character.spread.emplace(Spread{
        to_cage(cage_from_facets(read_singles("spread.cage", cage.vertex_count(), 3, reader), cage.facets(), {})),
        to_vectors(read_singles("spread.vertices", vertices.rows(), 3, reader)),
        {}});
    const Points turns = read_singles("spread.turns", vertices.rows(), 4, reader);
    for (const auto& turn : turns.rowwise()) spread.turns.emplace_back(turn.data());
  }
  return with_character(cage, std::move(character));
}

}  // namespace vbc::io
