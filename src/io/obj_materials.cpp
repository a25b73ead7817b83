#include "io/obj_materials.hpp"

#include <map>

#include "io/gltf.hpp"
#include "io/text.hpp"

namespace vbc::io {
namespace {

using nlohmann::json;

bool is_file(const Path& path) {
  std::error_code unknown;
  return std::filesystem::is_regular_file(path, unknown);
}

/// Exporters on Windows write backslashes.
std::string with_slashes(std::string_view name) {
  std::string path(trim(name));
  std::ranges::replace(path, '\\', '/');
  return path;
}

/// The file that ends a "map_" line. Options may come before it, and its name may have blanks.
std::optional<Path> texture_file(TextReader line, const Path& folder) {
  for (; !line.rest().empty(); line.word()) {
    if (Path path = folder / to_path(with_slashes(line.rest())); is_file(path)) return path;
  }
  return std::nullopt;
}

void add_texture(const TextReader& line, const Path& folder, json& material, GltfBuilder& builder, std::string& loss) {
  const std::optional<Path> path = texture_file(line, folder);
  const std::string bytes = path ? read_bytes(*path) : "";
  if (!bytes.starts_with("\x89PNG") && !bytes.starts_with("\xff\xd8")) {
    loss =
        text("the texture ", quote(line.rest()), path ? " is neither PNG nor JPEG, as a GLB needs" : " was not found");
    return;
  }
  json& document = builder.document();
  const json image{{"bufferView", builder.add_view(bytes)}, {"mimeType", bytes[1] == 'P' ? "image/png" : "image/jpeg"}};
  material["pbrMetallicRoughness"]["baseColorTexture"]["index"] = document["textures"].size();
  document["textures"].push_back({{"source", document["images"].size()}});
  document["images"].push_back(image);
}

void read_library(const Path& path, std::map<std::string, json>& materials, GltfBuilder& builder, std::string& loss) {
  if (!is_file(path)) {
    loss = "the material library " + text(path) + " was not found";
    return;
  }
  const std::string content = decode_text(read_bytes(path));
  json* material = nullptr;
  for (TextReader line(content, '#'); line.next_line();) {
    const std::string tag = lower_case(line.word());
    if (tag == "newmtl") {
      const auto found = materials.find(std::string(trim(line.rest())));
      material = found == materials.end() ? nullptr : &found->second;
    }
    if (material == nullptr) continue;
    json& colour = (*material)["pbrMetallicRoughness"]["baseColorFactor"];
    const auto share = [&] { return std::clamp(parse_number(line.word()).value_or(1), 0.0, 1.0); };
    for (int channel = 0; channel < 3 && tag == "kd"; ++channel) colour[channel] = share();
    if (tag == "d") colour[3] = share();
    if (colour[3] < 1) (*material)["alphaMode"] = "BLEND";
    if (tag == "map_kd")
      add_texture(line, path.parent_path(), *material, builder, loss);
    else if (tag.starts_with("map_") || tag == "bump")
      loss = "of a material's textures, only map_Kd is kept in a GLB";
  }
}

/// The triangles of one material. A vertex is an OBJ position with its texture coordinates and its normal.
struct Primitive {
  std::map<std::array<int64_t, 3>, int> numbers;
  MeshData mesh;
  std::vector<float> texture_coordinates;
};

}  // namespace

std::vector<std::string> material_libraries(std::string_view line, const Path& folder) {
  std::string whole = with_slashes(line);
  if (whole.size() > 2 && whole.front() == '"' && whole.find('"', 1) + 1 == whole.size())
    return {whole.substr(1, whole.size() - 2)};
  if (is_file(folder / to_path(whole))) return {whole};
  std::vector<std::string> names;
  TextReader reader(whole);
  for (std::string_view word; !(word = reader.word_on_any_line()).empty();) names.emplace_back(word);
  const bool are_libraries =
      std::ranges::all_of(names, [](const std::string& name) { return extension_of(name) == ".mtl"; });
  return are_libraries ? names : std::vector{whole};
}

Path way_back(const Source& source, const Path& output) {
  const Path from = resolved(output.has_parent_path() ? output.parent_path() : "."),
             to = resolved(source.folder.empty() ? "." : source.folder);
  const Path way = to.lexically_relative(from);
  return way == "." ? Path() : way;
}

std::string with_libraries_found(std::string content, const Source& source, const Path& output) {
  const Path way = way_back(source, output);
  if (way.empty() || content.find("mtllib") == std::string::npos) return content;
  Splicer splicer(content);
  for (TextReader line(content, '#', true); line.next_line();) {
    if (line.word() != "mtllib" || line.rest().empty()) continue;
    // A line for each, since readers take a line with blanks either way.
    std::string names;
    for (const std::string& name : material_libraries(line.rest(), source.folder))
      (names += names.empty() ? "" : "\nmtllib ") += portable_name((way / to_path(name)).lexically_normal());
    splicer.replace(trim(line.rest())) += names;
  }
  return splicer.finish();
}

std::string textured_glb(const Source& source, const MeshData& mesh, std::string& loss) {
  const std::vector<Vec3> smooth_normals = surface_normals(mesh, mesh.vertices);
  std::array<std::vector<Vec3>, 2> listed;  // texture coordinates and normals
  std::map<std::string, Primitive> primitives;
  std::vector<std::string> libraries;
  std::string material;
  size_t polygon = 0;
  for (TextReader line(source.content, '#', true); line.next_line();) {
    const std::string_view tag = line.word();
    if (tag == "vt" || tag == "vn") {
      for (double& value : listed[tag == "vt" ? 0 : 1].emplace_back()) value = parse_number(line.word()).value_or(0);
    }
    if (tag == "mtllib")
      std::ranges::copy(material_libraries(line.rest(), source.folder), std::back_inserter(libraries));
    if (tag == "usemtl") material = trim(line.rest());
    if (tag != "f") continue;
    while (mesh.polygon(polygon).size() == 2) ++polygon;  // from an "l"
    Primitive& primitive = primitives[material];
    for (const int vertex : mesh.polygon(polygon++)) {
      std::array<int64_t, 3> key{vertex, -1, -1};
      std::string_view corner = line.word();
      for (int part = 0; part < 2 && corner.find('/') != std::string_view::npos; ++part) {
        corner.remove_prefix(corner.find('/') + 1);
        const int64_t index = parse_integer(corner.substr(0, corner.find('/'))).value_or(0),
                      count = std::ssize(listed[part]);
        const int64_t item = index < 0 ? count + index : index - 1;
        if (item >= 0 && item < count && listed[part][item].allFinite()) key[part + 1] = item;
      }
      const auto [entry, is_new] = primitive.numbers.emplace(key, primitive.numbers.size());
      primitive.mesh.corners.push_back(entry->second);
      if (!is_new) continue;
      primitive.mesh.vertices.push_back(mesh.vertices[vertex]);
      primitive.mesh.normals.push_back(key[2] < 0 ? smooth_normals[vertex] : listed[1][key[2]]);
      if (!mesh.colours.empty()) primitive.mesh.colours.push_back(mesh.colours[vertex]);
      const Eigen::Vector3f place = key[1] < 0 ? Eigen::Vector3f::Zero() : listed[0][key[1]].cast<float>().eval();
      primitive.texture_coordinates.insert(primitive.texture_coordinates.end(),
                                           {place.x(), 1 - place.y()});  // glTF's v runs down
    }
    primitive.mesh.end_polygon();
  }
  if (primitives.empty()) return write_glb(mesh);

  GltfBuilder builder;
  std::map<std::string, json> materials;
  json listing;
  for (const auto& [name, primitive] : primitives) {
    json& added = listing.emplace_back(builder.add_scene(primitive.mesh));
    added["material"] = materials.size();
    if (!listed[0].empty())
      added["attributes"]["TEXCOORD_0"] =
          builder.add_floats(primitive.texture_coordinates, 2, GltfBuilder::Use::vertices);
    json& own = materials[name] = builder.document()["materials"][0];
    own["name"] = name;
    own["pbrMetallicRoughness"]["baseColorFactor"] = {1, 1, 1, 1};
  }
  for (const std::string& library : libraries) read_library(source.folder / to_path(library), materials, builder, loss);
  builder.document()["meshes"][0]["primitives"] = listing;
  builder.document()["materials"].clear();
  for (const auto& [name, description] : materials) builder.document()["materials"].push_back(description);
  return builder.to_glb();
}

}  // namespace vbc::io
