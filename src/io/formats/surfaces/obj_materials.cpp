#include "formats/surfaces/obj_materials.hpp"

#include <map>

#include "base/bytes/text.hpp"
#include "formats/gltf/gltf.hpp"
#include "formats/references.hpp"

namespace vbc::io {
namespace {

using nlohmann::json;

bool is_file(const Path& path) {
  std::error_code unknown;
  return std::filesystem::is_regular_file(path, unknown);
}

/// Exporters on Windows write backslashes.
std::string with_slashes(std::string_view name) {
  std::string path(name);
  std::ranges::replace(path, '\\', '/');
  return path;
}

/// A name in a code page may be on the disk as it is.
Path file_named(const std::string& name, const Path& folder) {
  return is_file(folder / name) ? folder / name : folder / to_path(checked_name(name));
}

/// The file that ends a "map_" line. Options may come before it, and its name may have blanks.
std::optional<Path> texture_file(const TextReader& line, const Path& folder) {
  for (std::string_view name : {line.rest_as_name(), trim(line.rest())}) {
    for (; !name.empty(); name.remove_prefix(std::min(name.find_first_of(" \t"), name.size() - 1) + 1)) {
      const bool in_quotes = name.size() > 2 && name.front() == '"' && name.back() == '"';
      if (Path path = file_named(with_slashes(in_quotes ? name.substr(1, name.size() - 2) : name), folder);
          is_file(path))
        return path;
    }
  }
  return std::nullopt;
}

/// What the materials of a GLB are gathered in.
struct Look {
  GltfBuilder builder;
  std::map<std::string, json> materials;  // by name
  std::map<Path, size_t> textures;
  std::string loss;
};

void add_texture(const TextReader& line, const Path& folder, json& material, Look& look) {
  const std::optional<Path> path = texture_file(line, folder);
  if (!path || !look.textures.contains(*path)) {
    const std::string bytes = path ? read_bytes(*path) : "";
    if (!path || (!bytes.starts_with("\x89PNG") && !bytes.starts_with("\xff\xd8"))) {
      look.loss = text("the texture ", quote(line.rest_as_name()),
                       path ? " is neither PNG nor JPEG, as a GLB needs" : " was not found");
      return;
    }
    json& document = look.builder.document();
    const json image{{"bufferView", look.builder.add_view(bytes)},
                     {"mimeType", bytes[1] == 'P' ? "image/png" : "image/jpeg"}};
    look.textures[*path] = document["textures"].size();
    document["textures"].push_back({{"source", document["images"].size()}});
    document["images"].push_back(image);
  }
  material["pbrMetallicRoughness"]["baseColorTexture"]["index"] = look.textures[*path];
}

bool names_texture(std::string_view tag) {
  return tag.starts_with("map_") || tag == "bump" || tag == "disp" || tag == "decal" || tag == "refl" || tag == "norm";
}

/// The libraries that follow "mtllib". Blanks part them, unless the whole line is one file's name.
std::vector<Path> material_libraries(const TextReader& line, const Path& folder) {
  const std::string whole = with_slashes(line.rest_as_name());
  if (whole.size() > 2 && whole.front() == '"' && whole.find('"', 1) + 1 == whole.size())
    return {file_named(whole.substr(1, whole.size() - 2), folder)};
  if (is_file(file_named(whole, folder))) return {file_named(whole, folder)};
  std::vector<Path> paths;
  TextReader reader(whole);
  for (std::string_view word; !(word = reader.word_on_any_line()).empty() && !word.starts_with('#');)
    paths.push_back(file_named(std::string(word), folder));
  const bool are_libraries = std::ranges::all_of(paths, [](const Path& path) { return extension_of(path) == ".mtl"; });
  return are_libraries ? paths : std::vector{file_named(whole, folder)};
}

void read_library(const Path& path, Look& look) {
  if (!is_file(path)) {
    look.loss = "the material library " + text(path) + " was not found";
    return;
  }
  const std::string content = decode_text(read_bytes(path));
  json* material = nullptr;
  for (TextReader line(content, '#'); line.next_line();) {
    const std::string tag = lower_case(line.word());
    if (tag == "newmtl") {
      const auto found = look.materials.find(checked_name(line.rest_as_name()));
      material = found == look.materials.end() ? nullptr : &found->second;
    }
    if (material == nullptr) continue;
    json& colour = (*material)["pbrMetallicRoughness"]["baseColorFactor"];
    const auto share = [&] { return std::clamp(parse_number(line.word()).value_or(1), 0.0, 1.0); };
    for (int channel = 0; channel < 3 && tag == "kd"; ++channel) colour[channel] = share();
    if (tag == "d") colour[3] = share();
    if (colour[3] < 1) (*material)["alphaMode"] = "BLEND";
    if (tag == "map_kd")
      add_texture(line, path.parent_path(), *material, look);
    else if (names_texture(tag))
      look.loss = "of a material's textures, only map_Kd is kept in a GLB";
  }
}

/// The triangles of one material. A vertex is an OBJ position with its texture coordinates and its normal.
struct Primitive {
  std::map<std::array<int64_t, 3>, int> numbers;
  MeshData mesh;
  std::vector<float> texture_coordinates;
};

}  // namespace

std::vector<Path> obj_references(const Source& source) {
  std::vector<Path> paths;
  if (source.content.find("mtllib") == std::string::npos) return paths;
  for (TextReader line(source.content, '#', true); line.next_line();) {
    if (line.word() == "mtllib")
      std::ranges::copy_if(material_libraries(line, source.folder), std::back_inserter(paths), is_file);
  }
  for (const Path& library : std::set(paths.begin(), paths.end())) {
    const std::string content = decode_text(read_bytes(library));
    for (TextReader line(content, '#'); line.next_line();) {
      if (!names_texture(lower_case(line.word()))) continue;
      if (const auto path = texture_file(line, library.parent_path())) paths.push_back(*path);
    }
  }
  return paths;
}

std::string with_libraries_found(std::string content, const Source& source, const Path& output) {
  const Path way = way_back(source, output);
  if (way.empty() || content.find("mtllib") == std::string::npos) return content;
  const auto beside = [&](const Path& library) {
    const Path name = source.folder.empty() ? library : library.lexically_relative(source.folder);
    return name.empty() ? library : way / name;
  };
  Splicer splicer(content);
  for (TextReader line(content, '#', true); line.next_line();) {
    if (line.word() != "mtllib" || line.rest_as_name().empty()) continue;
    // A line for each, since readers take a line with blanks either way.
    std::string names;
    for (const Path& library : material_libraries(line, source.folder))
      (names += names.empty() ? "" : "\nmtllib ") += portable_name(beside(library).lexically_normal());
    splicer.replace(line.rest_as_name()) += names;
  }
  return splicer.finish();
}

std::string textured_glb(const Source& source, const MeshData& mesh, std::string& loss) {
  const std::vector<Vec3> smooth_normals = surface_normals(mesh, mesh.vertices);
  std::array<std::vector<Vec3>, 2> listed;  // texture coordinates and normals
  std::map<std::string, Primitive> primitives;
  std::set<Path> libraries;
  std::string material;
  size_t polygon = 0;
  for (TextReader line(source.content, '#', true); line.next_line();) {
    const std::string_view tag = line.word();
    if (tag == "vt" || tag == "vn") {
      for (double& value : listed[tag == "vt" ? 0 : 1].emplace_back()) value = parse_number(line.word()).value_or(0);
    }
    if (tag == "mtllib")
      std::ranges::copy(material_libraries(line, source.folder), std::inserter(libraries, libraries.end()));
    if (tag == "usemtl") material = checked_name(line.rest_as_name());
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

  Look look;
  GltfBuilder& builder = look.builder;
  std::map<std::string, json>& materials = look.materials;
  const Vec3 origin = node_origin(mesh.vertices);
  builder.add_node(origin);
  json listing;
  for (const auto& [name, primitive] : primitives) {
    json& added = listing.emplace_back(builder.make_primitive(primitive.mesh, origin));
    added["material"] = materials.size();
    if (!listed[0].empty())
      added["attributes"]["TEXCOORD_0"] =
          builder.add_floats(primitive.texture_coordinates, 2, GltfBuilder::Use::vertices);
    json& own = materials[name] = builder.document()["materials"][0];
    own["name"] = name;
    own["pbrMetallicRoughness"]["baseColorFactor"] = {1, 1, 1, 1};
  }
  for (const Path& library : libraries) read_library(library, look);
  loss = look.loss;
  if (listed[0].empty() && !look.textures.empty()) {
    for (auto& [name, description] : materials) description["pbrMetallicRoughness"].erase("baseColorTexture");
    loss = "its textures are not shown, since it has no texture coordinates";
  }
  builder.document()["meshes"][0]["primitives"] = listing;
  builder.document()["materials"].clear();
  for (const auto& [name, description] : materials) builder.document()["materials"].push_back(description);
  return builder.to_glb();
}

}  // namespace vbc::io
