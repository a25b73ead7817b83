#include "formats/gltf/gltf_move.hpp"

#include <set>

#include "base/bytes/json.hpp"
#include "formats/gltf/gltf_splats.hpp"
#include "formats/gltf/gltf_unpack.hpp"
#include "formats/gltf/rig/moved_rig.hpp"
#include "formats/references.hpp"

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

const Eigen::Affine3d& transform_of(const GltfScene::Transforms& transforms, Eigen::Index row) {
  return transforms[transforms.size() == 1 ? 0 : row];
}

/// The Jacobian in a vertex's own coordinates. Without any, only those coordinates change.
Eigen::Matrix3d local_jacobian(const GltfMover::Group& group, Eigen::Index row, const Move& move) {
  const Eigen::Matrix3d in_world =
      move.jacobians.rows() == 0
          ? Eigen::Matrix3d::Identity()
          : jacobian_at(move.jacobians, static_cast<Eigen::Index>(group.part->first_vertex) + row);
  const Eigen::Matrix3d local = transform_of(group.moved_to_world, row).linear().inverse() * in_world *
                                transform_of(group.to_world, row).linear();
  return local.allFinite() ? local : Eigen::Matrix3d::Identity();
}

/// Takes both ends of each delta where the deformation does, so that lids which met before still meet.
void move_deltas(const GltfMover::Group& group, const Move& move, Points& deltas) {
  std::vector<Eigen::Index> rows;
  std::vector<Vec3> ends;
  for (Eigen::Index row = 0; row < deltas.rows(); ++row) {
    if (deltas.row(row).isZero(0)) continue;
    rows.push_back(row);
    const Vec3 start = group.rest.at("POSITION").row(row);
    for (const Vec3& end : {start, Vec3(start + Vec3(deltas.row(row)))})
      ends.push_back(transform_of(group.to_world, row) * end);
  }
  if (rows.empty()) return;
  const Points moved = move.deform(to_points(ends));
  for (Eigen::Index at = 0; const Eigen::Index row : rows) {
    const Vec3 delta =
        transform_of(group.moved_to_world, row).linear().inverse() * Vec3(moved.row(at + 1) - moved.row(at));
    if (delta.allFinite()) deltas.row(row) = delta;
    at += 2;
  }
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
  if (scene_.reveal(document.value("animations", json::array()))) find_hidden_vertices(source);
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
      Group& group = groups_.emplace_back(
          Group{&part, whole_number(mesh), {}, scene_.transforms(part, scene_.world_transforms()), {}, {}});
      group.moved_to_world = group.to_world;
      group.rest["POSITION"] = scene_.attribute(part, "POSITION").leftCols(3);
      for (const auto& [name, width] : {std::pair("NORMAL", 3), std::pair("TANGENT", 4)}) {
        if (const Points values = scene_.attribute(part, name, width); values.rows() > 0)
          group.rest[name] = values.leftCols(width);
      }
    }
    groups_[entry->second].primitives.push_back(part.primitive_index);
  }
}

void GltfMover::find_hidden_vertices(const Source& source) {
  const std::vector<Vec3> standing = read_gltf(source).vertices;
  for (const GltfScene::Part& part : scene_.parts()) {
    for (size_t vertex = part.first_vertex;
         const Vec3& shown : scene_.positions(part, scene_.model().nodes, scene_.world_transforms())) {
      if (shown != standing[vertex]) hidden_[vertex] = shown;
      ++vertex;
    }
  }
}

std::vector<GltfMover::Attributes> GltfMover::moved(const Move& move) const {
  std::vector<Vec3> before, after;
  if (move.jacobians.rows() == 0 && move.rest.has_directions) {
    before = surface_normals(move.rest, move.rest.vertices);
    after = surface_normals(move.rest, move.vertices);
    for (Vec3& normal : after) normal *= move.mirrors ? -1 : 1;
  }
  std::vector<Vec3> vertices = hidden_.empty() ? std::vector<Vec3>() : move.vertices;
  if (!hidden_.empty()) {
    Points shown(hidden_.size(), 3);
    for (Eigen::Index row = 0; const auto& [vertex, place] : hidden_) shown.row(row++) = place;
    if (move.deform) shown = move.deform(shown);
    // Without a model, the deformation is known only where they are hidden.
    for (Eigen::Index row = 0; const auto& [vertex, place] : hidden_) {
      const Eigen::Matrix3d jacobian = move.jacobians.rows() > 0
                                           ? jacobian_at(move.jacobians, static_cast<Eigen::Index>(vertex))
                                           : Eigen::Matrix3d::Identity();
      vertices[vertex] =
          move.deform ? Vec3(shown.row(row++)) : vertices[vertex] + jacobian * (place - move.rest.vertices[vertex]);
    }
  }
  const Move whole{move.rest, hidden_.empty() ? move.vertices : vertices, move.jacobians};
  std::vector<Attributes> result;
  result.reserve(groups_.size());
  for (const Group& group : groups_) result.push_back(moved(group, whole, before, after));
  return result;
}

GltfMover::Attributes GltfMover::moved(const Group& group, const Move& move, const std::vector<Vec3>& before,
                                       const std::vector<Vec3>& after) {
  const size_t first = group.part->first_vertex;
  Attributes result = group.rest;
  const auto normals = result.find("NORMAL"), tangents = result.find("TANGENT");
  const bool has_directions = result.size() > 1, by_surface = move.jacobians.rows() == 0 && has_directions;
  Points& positions = result["POSITION"];
  for (Eigen::Index row = 0; row < positions.rows(); ++row) {
    const Eigen::Affine3d& to_world = transform_of(group.moved_to_world, row);
    const Vec3 position = to_world.inverse() * move.vertices[first + row];
    if (!position.allFinite()) continue;  // a scale of zero hides it, so it stays as it is
    positions.row(row) = position;
    if (group.morphed.rows() > 0) positions.row(row) -= group.morphed.row(row);
    if (by_surface) {
      const Vec3 from = transform_of(group.to_world, row).linear().transpose() * before[first + row],
                 to = to_world.linear().transpose() * after[first + row];
      for (auto& [name, values] : result) {
        if (name != "POSITION") values.row(row).head<3>() = turn_normal(values.row(row).head<3>(), from, to);
      }
    } else if (has_directions) {
      const Eigen::Matrix3d jacobian = local_jacobian(group, row, move);
      if (normals != result.end()) normals->second.row(row) = deformed_normal(jacobian, normals->second.row(row));
      if (tangents == result.end()) continue;
      auto tangent = tangents->second.row(row);
      if (const Vec3 turned = jacobian * tangent.head<3>().transpose(); turned.squaredNorm() > 0)
        tangent.head<3>() = turned.normalized();
      tangent[3] *= side_under(jacobian);  // the bitangent's side
    }
  }
  return result;
}

void GltfMover::move_targets(Group& group, const Move& move) {
  const std::vector<double> weights = scene_.morph_weights(*group.part, scene_.model().nodes);
  const auto& targets = group.part->primitive->targets;
  for (size_t target = 0; target < targets.size(); ++target) {
    for (const auto& [name, accessor] : targets[target]) {
      const auto rest = group.rest.find(name);
      if (rest == group.rest.end()) continue;
      Points deltas = scene_.accessor(accessor);
      if (static_cast<size_t>(deltas.rows()) != group.part->vertex_count || deltas.cols() != 3)
        fail("a morph target's ", name, " has the wrong shape");
      const bool is_exact = name == "POSITION" && move.deform;
      if (is_exact) move_deltas(group, move, deltas);
      for (Eigen::Index row = 0; row < deltas.rows() && !is_exact; ++row) {
        if (deltas.row(row).isZero(0)) continue;
        Eigen::Matrix3d map = local_jacobian(group, row, move);
        if (name == "NORMAL") map = normal_map(map);
        // A direction's delta is scaled as the direction is, to its length of one.
        const double length = name == "POSITION" ? 1 : (map * rest->second.row(row).head<3>().transpose()).norm();
        if (length > 0) deltas.row(row) = map * deltas.row(row).transpose() / length;
      }
      if (name == "POSITION" && weights[target] != 0) {
        if (group.morphed.rows() == 0) group.morphed.setZero(deltas.rows(), 3);
        group.morphed += weights[target] * deltas;
      }
      const size_t added = builder_.add_deltas(deltas, 0);
      for (const size_t index : group.primitives) primitive(group, index)["targets"][target][name] = added;
    }
  }
}

void GltfMover::apply(const Move& move, const std::optional<Vec3>& flat_origin) {
  std::optional<MovedRig> rig;
  if (!flat_origin) {
    rig.emplace(scene_, move, builder_.document().value("animations", json::array())).write(builder_);
    move_clips(*rig, builder_);
    move_vrm(*rig, builder_.document());
  }
  for (Group& group : groups_) {
    const int skin = scene_.skin_of(*group.part);
    group.moved_to_world = rig ? scene_.transforms(*group.part, rig->worlds,
                                                   skin < 0 ? GltfScene::Transforms() : rig->inverse_binds.at(skin))
                               : GltfScene::Transforms{Eigen::Affine3d(Eigen::Translation3d(*flat_origin))};
    move_targets(group, move);
  }
  for (const GltfScene::Part& part : scene_.parts()) {
    // Vertices that are stored as they are in the world have no node to mirror them.
    if (move.mirrors != (flat_origin && part.is_mirrored) && part.vertex_count >= 3) reverse_faces(part);
  }
  std::vector<Attributes> all = moved(move);
  for (const Group& group : groups_) {
    Attributes& own = all[&group - groups_.data()];
    if (has_splats(*group.part) && move.jacobians.rows() > 0)
      own.merge(moved_splats(scene_, *group.part, [&](Eigen::Index row) { return local_jacobian(group, row, move); }));
    for (const auto& [name, values] : own) {
      const size_t added = builder_.add_rows(values);
      for (const size_t index : group.primitives) primitive(group, index)["attributes"][name] = added;
    }
  }
}

void GltfMover::reverse_faces(const GltfScene::Part& part) {
  if (part.primitive->mode < TINYGLTF_MODE_TRIANGLES) return;
  MeshData faces;
  add_polygons(scene_, part, faces);
  // A node that mirrors has had them reversed on the way in.
  if (!part.is_mirrored) faces.reverse_faces();
  for (int& corner : faces.corners) corner -= static_cast<int>(part.first_vertex);
  json& document = builder_.document();
  const size_t indices = builder_.add_indices(faces.corners);
  json& own =
      document["meshes"][whole_number(document["nodes"][part.node]["mesh"])]["primitives"][part.primitive_index];
  own["indices"] = indices;
  own["mode"] = TINYGLTF_MODE_TRIANGLES;
}

std::string GltfMover::finish(bool is_binary) {
  std::set<size_t> accessors;
  for (const Group& group : groups_) {
    for (const auto& [name, accessor] : group.part->primitive->attributes) accessors.insert(accessor);
    for (const auto& target : group.part->primitive->targets) {
      for (const auto& [name, accessor] : target) accessors.insert(accessor);
    }
  }
  // What has no positions is not drawn, and could not have the morph targets or the joints of the rest of its mesh.
  for (const Group& group : groups_) {
    std::erase_if(builder_.document()["meshes"][group.mesh]["primitives"].get_ref<json::array_t&>(),
                  [](const json& own) { return !own.at("attributes").contains("POSITION"); });
  }
  builder_.release(std::move(accessors));
  return is_binary ? builder_.to_glb() : builder_.to_gltf();
}

std::string move_gltf(const Source& source, const Move& move) {
  return with_json_errors([&] {
    GltfMover mover(source, move.output);
    mover.apply(move);
    return mover.finish(extension_of(move.output) != ".gltf");
  });
}

}  // namespace vbc::io
