#include "io/gltf_move.hpp"

#include <set>

#include "io/gltf_unpack.hpp"
#include "io/json.hpp"
#include "io/obj_materials.hpp"

namespace vbc::io {
namespace {

using nlohmann::json;

/// A path as a URI. With `is_uri`, the escapes that it has stay.
std::string escaped(std::string_view path, bool is_uri) {
  constexpr std::string_view kDigits = "0123456789ABCDEF", kPlain = "-._~/";
  std::string uri;
  for (const char letter : path) {
    const auto byte = static_cast<uint8_t>(letter);
    const bool is_plain = (byte < 128 && std::isalnum(byte) != 0) || kPlain.find(letter) != std::string_view::npos;
    is_plain || (is_uri && letter == '%') ? uri += letter : uri += {'%', kDigits[byte / 16], kDigits[byte % 16]};
  }
  return uri;
}

const Eigen::Affine3d& transform_of(const GltfMover::Group& group, Eigen::Index row) {
  return group.to_world[group.to_world.size() == 1 ? 0 : row];
}

/// The Jacobian in a vertex's own coordinates.
Eigen::Matrix3d local_jacobian(const GltfMover::Group& group, Eigen::Index row, const Move& move) {
  const Eigen::Matrix3d to_world = transform_of(group, row).linear();
  return to_world.inverse() * jacobian_at(move.jacobians, static_cast<Eigen::Index>(group.part->first_vertex) + row) *
         to_world;
}

}  // namespace

GltfMover::GltfMover(const Source& source, const Path& output) : scene_(source), builder_(unpack_gltf(source)) {
  json& document = builder_.document();
  if (const Path way = way_back(source, output); !way.empty() && document.contains("images")) {
    for (json& image : document["images"]) {
      const std::string uri = image.value("uri", ":");
      if (uri.find(':') == std::string::npos && !uri.starts_with('/'))
        image["uri"] = escaped(portable_name(way) + "/", false) + escaped(uri, true);
    }
  }
  std::set<size_t> meshes;
  std::map<std::tuple<size_t, std::map<std::string, int>, std::vector<std::map<std::string, int>>>, size_t> numbers;
  int last_node = -1;
  for (const GltfScene::Part& part : scene_.parts()) {
    json& mesh = document["nodes"][part.node]["mesh"];
    if (std::exchange(last_node, part.node) != part.node && !meshes.insert(whole_number(mesh)).second) {
      document["meshes"].push_back(json(document["meshes"][whole_number(mesh)]));
      mesh = document["meshes"].size() - 1;
    }
    if (part.vertex_count == 0) continue;
    const auto [entry, is_new] =
        numbers.try_emplace({part.first_vertex, part.primitive->attributes, part.primitive->targets}, groups_.size());
    if (is_new) {
      Group& group = groups_.emplace_back(Group{&part, whole_number(mesh), {}, scene_.transforms(part), {}});
      for (const auto& [name, width] : {std::pair("NORMAL", 3), std::pair("TANGENT", 4)}) {
        if (const Points values = scene_.attribute(part, name, width); values.rows() > 0)
          group.rest[name] = values.leftCols(width);
      }
    }
    groups_[entry->second].primitives.push_back(part.primitive_index);
  }
}

GltfMover::Attributes GltfMover::moved(const Group& group, const Move& move) {
  const size_t first = group.part->first_vertex;
  Attributes result = group.rest;
  const auto normals = result.find("NORMAL"), tangents = result.find("TANGENT");
  const bool by_surface = move.jacobians.rows() == 0 && !result.empty();
  const std::vector<Vec3> before = by_surface ? surface_normals(move.rest, move.rest.vertices) : std::vector<Vec3>();
  const std::vector<Vec3> after = by_surface ? surface_normals(move.rest, move.vertices) : std::vector<Vec3>();
  Points positions(group.part->vertex_count, 3);
  for (Eigen::Index row = 0; row < positions.rows(); ++row) {
    const Eigen::Affine3d& to_world = transform_of(group, row);
    positions.row(row) = to_world.inverse() * move.vertices[first + row];
    if (!positions.row(row).allFinite()) fail("node ", group.part->node, " or its joints have a scale of zero");
    if (by_surface) {
      const Eigen::Matrix3d to_local = to_world.linear().transpose();
      for (auto& [name, values] : result)
        values.row(row).head<3>() =
            turn_normal(values.row(row).head<3>(), to_local * before[first + row], to_local * after[first + row]);
    } else if (!result.empty()) {
      const Eigen::Matrix3d jacobian = local_jacobian(group, row, move);
      if (normals != result.end()) normals->second.row(row) = deformed_normal(jacobian, normals->second.row(row));
      if (tangents == result.end()) continue;
      auto tangent = tangents->second.row(row);
      if (const Vec3 turned = jacobian * tangent.head<3>().transpose(); turned.squaredNorm() > 0)
        tangent.head<3>() = turned.normalized();
      if (jacobian.determinant() < 0) tangent[3] *= -1;  // the bitangent's side
    }
  }
  result["POSITION"] = std::move(positions);
  return result;
}

void GltfMover::move_targets(const Group& group, const Move& move) {
  const auto& targets = group.part->primitive->targets;
  for (size_t target = 0; target < targets.size(); ++target) {
    for (const auto& [name, accessor] : targets[target]) {
      const auto rest = group.rest.find(name);
      if (name != "POSITION" && rest == group.rest.end()) continue;
      Points deltas = scene_.accessor(accessor);
      if (static_cast<size_t>(deltas.rows()) != group.part->vertex_count || deltas.cols() != 3)
        fail("a morph target's ", name, " has the wrong shape");
      for (Eigen::Index row = 0; row < deltas.rows(); ++row) {
        Eigen::Matrix3d map = local_jacobian(group, row, move);
        if (name == "NORMAL") map = normal_map(map);
        // A direction's delta is scaled as the direction is, to its length of one.
        const double length = name == "POSITION" ? 1 : (map * rest->second.row(row).head<3>().transpose()).norm();
        if (length > 0) deltas.row(row) = map * deltas.row(row).transpose() / length;
      }
      const size_t added = builder_.add_rows(deltas);
      for (const size_t index : group.primitives) primitive(group, index)["targets"][target][name] = added;
    }
  }
}

void GltfMover::apply(const Move& move) {
  for (const Group& group : groups_) {
    for (const auto& [name, values] : moved(group, move)) {
      const size_t added = builder_.add_rows(values);
      for (const size_t index : group.primitives) primitive(group, index)["attributes"][name] = added;
    }
    if (move.jacobians.rows() > 0) move_targets(group, move);
  }
}

std::string move_gltf(const Source& source, const Move& move) {
  return with_json_errors([&] {
    GltfMover mover(source, move.output);
    mover.apply(move);
    return extension_of(move.output) == ".glb" ? mover.builder().to_glb() : mover.builder().to_gltf();
  });
}

}  // namespace vbc::io
