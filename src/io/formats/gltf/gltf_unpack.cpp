#include "formats/gltf/gltf_unpack.hpp"

#ifdef VBC_HAS_DRACO
#include <draco/compression/decode.h>
#endif
#ifdef VBC_HAS_MESHOPT
#include <meshoptimizer.h>
#endif

#include "base/bytes/binary.hpp"
#include "base/bytes/json.hpp"
#include "base/bytes/text.hpp"
#include "formats/gltf/gltf_scene.hpp"
#include "formats/gltf/meshopt.hpp"

namespace vbc::io {
namespace {

using nlohmann::json;

constexpr const char* kDraco = "KHR_draco_mesh_compression";
constexpr const char* kInstancing = "EXT_mesh_gpu_instancing";
constexpr std::array kMeshopt{"EXT_meshopt_compression", "KHR_meshopt_compression"};
constexpr std::array kUnpacked{kDraco, kInstancing, kMeshopt[0], kMeshopt[1]};

/// Removes an extension from an object, and returns it or null.
json take_extension(json& owner, const char* name) {
  if (!owner.contains("extensions") || !owner["extensions"].contains(name)) return nullptr;
  json extension = std::move(owner["extensions"][name]);
  owner["extensions"].erase(name);
  if (owner["extensions"].empty()) owner.erase("extensions");
  return extension;
}

json take_meshopt(json& owner) {
  const json older = take_extension(owner, kMeshopt[0]), newer = take_extension(owner, kMeshopt[1]);
  return newer.is_null() ? older : newer;
}

/// `range` has a buffer, an offset and a length, as a buffer view does.
std::string_view bytes_in(const json& range, const std::vector<std::string>& buffers) {
  const auto index = whole_number(range.at("buffer")), offset = whole_number(range, "byteOffset", 0),
             length = whole_number(range.at("byteLength"));
  if (index >= buffers.size()) fail("a buffer view refers to a buffer that is not there");
  if (offset > buffers[index].size() || length > buffers[index].size() - offset)
    fail("the file is cut short: a buffer view reaches past its buffer");
  return std::string_view(buffers[index]).substr(offset, length);
}

std::string decode_meshopt([[maybe_unused]] const json& extension, [[maybe_unused]] std::string_view packed) {
#ifdef VBC_HAS_MESHOPT
  const auto count = whole_number(extension.at("count")), stride = whole_number(extension.at("byteStride"));
  const std::string mode = extension.at("mode"), filter = extension.value("filter", "NONE");
  const bool is_vertices = mode == "ATTRIBUTES";
  const bool fits_filter =
      filter == "NONE" ||
      (is_vertices && (filter == "EXPONENTIAL" || ((filter == "OCTAHEDRAL" || filter == "COLOR") && stride <= 8) ||
                       (filter == "QUATERNION" && stride == 8)));
  if (!fits_filter)
    fail("its meshopt filter ", quote(filter), " does not fit its data, or is newer than this meshoptimizer");
  if ((is_vertices ? stride == 0 || stride > 256 || stride % 4 != 0 : stride != 2 && stride != 4) ||
      (mode == "TRIANGLES" && count % 3 != 0) || count > 1100 * packed.size() / stride)
    fail("its meshopt data has an impossible count or stride");
  std::string data(count * stride, '\0');
  int (*decode)(void*, size_t, size_t, const unsigned char*, size_t) = meshopt_decodeIndexSequence;
  if (is_vertices) decode = meshopt_decodeVertexBuffer;
  if (mode == "TRIANGLES") decode = meshopt_decodeIndexBuffer;
  if (is_vertices && is_meshopt_version_1(packed))
    decode_meshopt_version_1(packed, stride, data);
  else if (decode(data.data(), count, stride, reinterpret_cast<const unsigned char*>(packed.data()), packed.size()) !=
           0)
    fail("its meshopt data is damaged, or newer than this meshoptimizer");
  if (filter == "COLOR") undo_colour_filter(stride, data);
  if (filter == "OCTAHEDRAL") meshopt_decodeFilterOct(data.data(), count, stride);
  if (filter == "QUATERNION") meshopt_decodeFilterQuat(data.data(), count, stride);
  if (filter == "EXPONENTIAL") meshopt_decodeFilterExp(data.data(), count, stride);
  return data;
#else
  fail("its meshes are compressed with meshopt, but vbc was built without meshoptimizer (libmeshoptimizer-dev)");
#endif
}

#ifdef VBC_HAS_DRACO
/// Each value is padded to four bytes, as glTF asks of vertices.
template <class Number>
std::string draco_values(const draco::PointAttribute& attribute, uint32_t count) {
  const size_t size = attribute.num_components() * sizeof(Number), stride = (size + 3) / 4 * 4;
  std::string bytes(count * stride, '\0');
  std::vector<Number> value(attribute.num_components());
  for (uint32_t point = 0; point < count; ++point) {
    if (!attribute.ConvertValue(attribute.mapped_index(draco::PointIndex(point)), value.data()))
      fail("its Draco data does not fit its accessors");
    std::memcpy(&bytes[point * stride], value.data(), size);
  }
  return bytes;
}
#endif

void decode_draco([[maybe_unused]] const json& extension, [[maybe_unused]] std::string_view packed,
                  [[maybe_unused]] json& primitive, [[maybe_unused]] GltfBuilder& builder) {
#ifdef VBC_HAS_DRACO
  draco::DecoderBuffer input;
  input.Init(packed.data(), packed.size());
  auto decoded = draco::Decoder().DecodeMeshFromBuffer(&input);
  if (!decoded.ok()) fail("its Draco data is damaged: ", decoded.status().error_msg_string());
  const draco::Mesh& mesh = *decoded.value();
  check_vertex_count(mesh.num_points());
  std::vector<int> indices;
  for (uint32_t face = 0; face < mesh.num_faces(); ++face) {
    for (const draco::PointIndex& corner : mesh.face(draco::FaceIndex(face)))
      indices.push_back(static_cast<int>(corner.value()));
  }
  primitive["indices"] = builder.add_indices(indices);
  primitive.erase("mode");
  for (const auto& [name, id] : extension.at("attributes").items()) {
    const draco::PointAttribute* attribute = mesh.GetAttributeByUniqueId(static_cast<uint32_t>(whole_number(id)));
    if (attribute == nullptr || attribute->num_components() == 0 || mesh.num_points() == 0)
      fail("its Draco data lacks the attribute ", quote(name));
    const auto index = whole_number(primitive.at("attributes").at(name));
    const NumberType type =
        number_type(static_cast<int>(whole_number(builder.document().at("accessors").at(index).at("componentType"))));
    const auto values_of = type.kind == 'f' ? draco_values<float>
                           : type.size == 4 ? draco_values<uint32_t>
                           : type.size == 2 ? (type.kind == 'i' ? draco_values<int16_t> : draco_values<uint16_t>)
                                            : (type.kind == 'i' ? draco_values<int8_t> : draco_values<uint8_t>);
    const std::string bytes = values_of(*attribute, mesh.num_points());
    const size_t view = builder.add_view(bytes);
    builder.document()["bufferViews"][view]["byteStride"] = bytes.size() / mesh.num_points();
    builder.document()["accessors"][index].update(
        {{"bufferView", view}, {"byteOffset", 0}, {"count", mesh.num_points()}});
  }
#else
  fail("its meshes are compressed with Draco, but vbc was built without it (libdraco-dev)");
#endif
}

/// An instance's feature becomes that of all the vertices of its own mesh, by EXT_mesh_features.
void give_features(const json& features, const std::map<std::string, Points>& ids, Eigen::Index row, json& instance,
                   GltfBuilder& builder) {
  json& document = builder.document();
  json mesh = document["meshes"].at(whole_number(instance["mesh"]));
  for (json& primitive : mesh.at("primitives")) {
    const size_t count =
        whole_number(document["accessors"].at(whole_number(primitive.at("attributes").at("POSITION"))).at("count"));
    check_vertex_count(count * (row + 1));
    for (json feature : features.at("featureIds")) {
      const auto given = ids.find(text("_FEATURE_ID_", whole_number(feature, "attribute", SIZE_MAX)));
      const double id =
          given != ids.end() && row < given->second.rows() ? given->second(row, 0) : static_cast<double>(row);
      int set = 0;
      while (primitive["attributes"].contains(text("_FEATURE_ID_", set))) ++set;
      primitive["attributes"][text("_FEATURE_ID_", set)] =
          builder.add_rows(Points::Constant(static_cast<Eigen::Index>(count), 1, id));
      feature.update({{"attribute", set}, {"featureCount", 1}});
      primitive["extensions"]["EXT_mesh_features"]["featureIds"].push_back(std::move(feature));
    }
  }
  instance["mesh"] = document["meshes"].size();
  document["meshes"].push_back(std::move(mesh));
  if (std::ranges::count(document["extensionsUsed"], json("EXT_mesh_features")) == 0)
    document["extensionsUsed"].push_back("EXT_mesh_features");
}

/// What played a node's morph targets now plays those of its instances.
void hand_down_morphs(const std::map<size_t, std::vector<size_t>>& instances, json& animation) {
  json channels = json::array();
  for (json& channel : animation.at("channels")) {
    const auto found = instances.find(whole_number(channel.at("target"), "node", SIZE_MAX));
    if (found == instances.end() || channel["target"].at("path") != "weights") {
      channels.push_back(channel);
      continue;
    }
    for (const size_t node : found->second) channels.emplace_back(channel)["target"]["node"] = node;
  }
  animation["channels"] = std::move(channels);
}

/// Instances deform differently, so each needs a node, and later a mesh, of its own.
void expand_instances(GltfBuilder& builder) {
  json& nodes = builder.document()["nodes"];
  std::vector<json> extensions;
  for (json& node : nodes) extensions.push_back(take_extension(node, kInstancing));
  if (std::ranges::all_of(extensions, &json::is_null)) return;
  const std::string bytes = builder.to_glb();
  const GltfScene scene({bytes});
  std::map<size_t, std::vector<size_t>> made;
  for (size_t parent = 0; parent < extensions.size(); ++parent) {
    if (extensions[parent].is_null() || !nodes[parent].contains("mesh")) continue;
    std::vector<json> instances;
    std::map<std::string, Points> ids;
    const json features = take_extension(nodes[parent], "EXT_instance_features");
    for (const auto& [name, accessor] : extensions[parent].at("attributes").items()) {
      const Points values = scene.accessor(static_cast<int>(whole_number(accessor)));
      constexpr size_t kMostNodes = 200'000;
      if (nodes.size() + values.rows() > kMostNodes) fail("it has more than ", kMostNodes, " instances");
      instances.resize(values.rows());
      if (name.starts_with('_')) ids[name] = values;
      for (Eigen::Index row = 0; row < values.rows(); ++row)
        (name.starts_with('_') ? instances[row]["extras"][name] : instances[row][lower_case(name)]) =
            std::vector(values.row(row).begin(), values.row(row).end());
    }
    for (json& instance : instances) {
      for (const char* key : {"mesh", "weights"}) {
        if (nodes[parent].contains(key)) instance[key] = nodes[parent][key];
      }
      if (!features.is_null()) give_features(features, ids, &instance - instances.data(), instance, builder);
      made[parent].push_back(nodes.size());
      nodes[parent]["children"].push_back(nodes.size());
      nodes.push_back(std::move(instance));
    }
    for (const char* key : {"mesh", "weights", "skin"}) nodes[parent].erase(key);
  }
  if (!builder.document().contains("animations")) return;
  for (json& animation : builder.document()["animations"]) hand_down_morphs(made, animation);
}

}  // namespace

bool is_packed(const json& document) {
  const auto lists = [&](const char* key) {
    return std::ranges::any_of(document.value(key, json::array()),
                               [](const json& name) { return std::ranges::count(kUnpacked, name) > 0; });
  };
  return lists("extensionsUsed") || lists("extensionsRequired");
}

std::optional<std::string> plain_gltf(const Source& source) {
  const std::string_view description = gltf_json(source.content);
  const auto is_named = [&](const char* name) { return description.find(name) != std::string_view::npos; };
  if (std::ranges::none_of(kUnpacked, is_named)) return std::nullopt;  // without parsing it
  return with_json_errors(
      [&] { return is_packed(parse_json(description)) ? std::optional(unpack_gltf(source).to_glb()) : std::nullopt; });
}

GltfBuilder unpack_gltf(const Source& source) {
  json document = parse_json(gltf_json(source.content));
  json stored = document.at("buffers");
  for (size_t index = 0; index < stored.size(); ++index) {
    // A fallback buffer stands for the decoded data, and need not exist.
    if (const json meshopt = take_meshopt(stored.at(index)); !meshopt.is_null() && meshopt.value("fallback", false))
      stored[index] = {{"byteLength", 1}, {"uri", "data:application/octet-stream;base64,AA=="}};
  }
  const std::vector<std::string> buffers = load_buffers(source, stored);

  GltfBuilder builder(std::move(document));
  const json views = std::exchange(builder.document()["bufferViews"], json::array());
  for (json view : views) {
    const json meshopt = take_meshopt(view);
    const size_t index = meshopt.is_null() ? builder.add_view(bytes_in(view, buffers))
                                           : builder.add_view(decode_meshopt(meshopt, bytes_in(meshopt, buffers)));
    json& added = builder.document()["bufferViews"][index];
    view.update(added);
    added = std::move(view);
  }
  for (size_t mesh = 0; mesh < builder.document()["meshes"].size(); ++mesh) {
    for (json& primitive : builder.document()["meshes"][mesh].at("primitives")) {
      if (const json draco = take_extension(primitive, kDraco); !draco.is_null())
        decode_draco(draco, bytes_in(views.at(whole_number(draco.at("bufferView"))), buffers), primitive, builder);
    }
  }
  for (const char* key : {"extensionsUsed", "extensionsRequired"}) {
    json& names = builder.document()[key];
    json kept = json::array();
    std::ranges::copy_if(names, std::back_inserter(kept),
                         [](const json& name) { return std::ranges::count(kUnpacked, name) == 0; });
    names = std::move(kept);
    if (names.empty()) builder.document().erase(key);
  }
  expand_instances(builder);
  return builder;
}

}  // namespace vbc::io
