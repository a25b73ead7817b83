#include "formats/gltf/gltf_appearance.hpp"

#include <charconv>

#include "base/bytes/json.hpp"
#include "base/bytes/text.hpp"
#include "formats/encodings.hpp"
#include "formats/gltf/gltf_scene.hpp"
#include "formats/gltf/gltf_unpack.hpp"

namespace vbc::io {
namespace {

using nlohmann::json;

std::string unescaped(std::string_view uri) {
  std::string name;
  for (size_t at = 0; at < uri.size(); ++at) {
    const std::string_view digits = uri.substr(at + 1, 2);
    uint8_t code = 0;
    const bool is_escape = uri[at] == '%' && digits.size() == 2 &&
                           std::from_chars(digits.data(), digits.data() + 2, code, 16).ptr == digits.data() + 2;
    name += is_escape ? static_cast<char>(code) : uri[at];
    if (is_escape) at += 2;
  }
  return name;
}

/// Throws Error with the cause if a browser could not show it.
std::string data_uri(const json& image, const json& document, std::string_view buffer, const Path& folder) {
  std::string uri = image.value("uri", ""), bytes;
  if (uri.starts_with("data:")) return uri;
  if (uri.empty()) {
    const json& view = document.at("bufferViews").at(whole_number(image.at("bufferView")));
    bytes = buffer.substr(std::min(whole_number(view, "byteOffset", 0), buffer.size()),
                          whole_number(view.at("byteLength")));
  } else {
    const Path path = folder / to_path(unescaped(uri));
    if (std::error_code unknown; !std::filesystem::is_regular_file(path, unknown)) fail(quote(uri), " was not found");
    bytes = read_bytes(path);
  }
  const bool is_png = bytes.starts_with("\x89PNG");
  if (!is_png && !bytes.starts_with("\xff\xd8")) fail("it is neither PNG nor JPEG");
  return text("data:image/", is_png ? "png" : "jpeg", ";base64,", base64(bytes));
}

}  // namespace

std::vector<Path> gltf_references(const Source& source) {
  return with_json_errors([&] {
    const json document = parse_json(gltf_json(source.content));
    std::vector<Path> paths;
    for (const char* kind : {"images", "buffers"}) {
      for (const json& item : document.value(kind, json::array())) {
        const std::string uri = item.value("uri", "");
        if (!uri.empty() && !uri.starts_with("data:"))
          paths.push_back(source.folder / to_path(checked_name(unescaped(uri))));
      }
    }
    return paths;
  });
}

void embed_images(const Path& folder, GltfBuilder& builder, std::vector<std::string>& warnings) {
  for (size_t index = 0; builder.document().contains("images") && index < builder.document()["images"].size();
       ++index) {
    const std::string uri = builder.document()["images"][index].value("uri", "data:");
    const Path path = folder / to_path(unescaped(uri));
    if (uri.starts_with("data:")) continue;
    if (std::error_code unknown; !std::filesystem::is_regular_file(path, unknown)) {
      warnings.push_back(text("the image ", quote(uri), " was not found, so a saved file only refers to it"));
      continue;
    }
    const std::string kind = extension_of(path) == ".jpg" ? ".jpeg" : extension_of(path);
    const size_t view = builder.add_view(read_bytes(path));
    json& image = builder.document()["images"][index];
    image.erase("uri");
    image.update(
        {{"bufferView", view}, {"mimeType", image.value("mimeType", "image/" + kind.substr(kind.empty() ? 0 : 1))}});
  }
}

Appearance read_appearance(const Source& source) {
  return with_json_errors([&] {
    const std::string glb = unpack_gltf(source).to_glb();
    const json document = parse_json(gltf_json(glb));
    constexpr size_t kHeaders = 28;  // of the file and its two chunks
    const std::string_view buffer =
        std::string_view(glb).substr(std::min(kHeaders + gltf_json(glb).size(), glb.size()));
    Appearance result;
    result.images.resize(document.value("images", json::array()).size());
    std::vector<int> coordinate_sets;
    for (const json& given : document.value("materials", json::array())) {
      const json surface = given.value("pbrMetallicRoughness", json::object());
      const json texture = surface.value("baseColorTexture", json::object());
      Appearance::Material& material = result.materials.emplace_back();
      material.colour = surface.value("baseColorFactor", material.colour);
      material.is_opaque = given.value("alphaMode", "OPAQUE") == "OPAQUE";
      coordinate_sets.push_back(static_cast<int>(whole_number(texture, "texCoord", 0)));
      if (texture.empty()) continue;
      try {
        const size_t image =
            whole_number(document.at("textures").at(whole_number(texture.at("index"))), "source", SIZE_MAX);
        if (image >= result.images.size()) fail("it is neither PNG nor JPEG");
        if (result.images[image].empty())
          result.images[image] = data_uri(document["images"].at(image), document, buffer, source.folder);
        material.image = static_cast<int>(image);
        if (texture.contains("extensions")) result.warnings.emplace_back("a texture is shown without its transform");
      } catch (const Error& error) {
        result.warnings.push_back(text("a texture is not shown: ", error.what()));
      }
    }
    result.materials.emplace_back();
    coordinate_sets.push_back(0);

    const GltfScene scene({glb});
    for (const GltfScene::Part& part : scene.parts()) {
      const size_t material = std::min(static_cast<size_t>(part.primitive->material), result.materials.size() - 1);
      MeshData faces;
      if (!part.is_aside) add_polygons(scene, part, faces);
      for (size_t index = 0; index < faces.polygon_count(); ++index) {
        if (const auto face = faces.polygon(index); face.size() == 3)
          result.materials[material].triangles.push_back({face[0], face[1], face[2]});
      }
      const Points places = scene.attribute(part, text("TEXCOORD_", coordinate_sets[material]).c_str(), 2);
      result.texture_coordinates.resize(
          std::max(result.texture_coordinates.size(), 2 * (part.first_vertex + part.vertex_count)));
      for (Eigen::Index at = 0; at < 2 * places.rows(); ++at)
        result.texture_coordinates[2 * part.first_vertex + at] = static_cast<float>(places(at / 2, at % 2));
    }
    return result;
  });
}

}  // namespace vbc::io
