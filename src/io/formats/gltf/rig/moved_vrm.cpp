// The lengths of a VRM avatar, in version 1 and in version 0. Each is in the frame of some node.
#include "base/bytes/json.hpp"
#include "formats/gltf/rig/moved_rig.hpp"

namespace vbc::io {
namespace {

using nlohmann::json;

/// The members of a list at that place, or none.
std::span<json> members_at(json& owner, const char* place) {
  const json::json_pointer pointer(place);
  return owner.contains(pointer) ? owner[pointer].get_ref<json::array_t&>() : std::span<json>();
}

/// Moves an owner's offsets, and scales its radius as the shape around them has grown.
void move_lengths(const MovedRig& rig, const json& node_number, json& owner, std::initializer_list<const char*> offsets,
                  const char* radius = "") {
  const size_t node = whole_number(node_number);
  if (node >= rig.worlds.size() || !owner.is_object()) fail("its VRM data names a node that is not there");
  const Eigen::Affine3d &before = rig.scene.world_transforms()[node], back = rig.worlds[node].inverse();
  const auto moved = [&](const Vec3& offset) -> Vec3 {
    return back * Vec3(rig.deform((before * offset).transpose()).row(0));
  };
  if (!back.matrix().allFinite()) return;
  Vec3 centre = Vec3::Zero();
  for (const char* key : offsets) {
    if (!owner.contains(key)) continue;
    json& offset = owner[key];
    // Version 0 has Unity's axes, whose z points the other way.
    centre = offset.is_array() ? Vec3(offset.at(0), offset.at(1), offset.at(2))
                               : Vec3(offset.value("x", 0.0), offset.value("y", 0.0), -offset.value("z", 0.0));
    const Vec3 place = moved(centre);
    offset = offset.is_array() ? json{place.x(), place.y(), place.z()}
                               : json{{"x", place.x()}, {"y", place.y()}, {"z", -place.z()}};
  }
  if (!owner.contains(radius)) return;
  double sum = 0;
  for (int axis = 0; axis < 3; ++axis) {
    const Vec3 reach = owner[radius].get<double>() * Vec3::Unit(axis);
    sum += (moved(centre + reach) - moved(centre - reach)).norm();
  }
  owner[radius] = sum / 6;
}

}  // namespace

void move_vrm(const MovedRig& rig, json& document) {
  for (json& collider : members_at(document, "/extensions/VRMC_springBone/colliders")) {
    for (json& shape : collider.at("shape"))
      move_lengths(rig, collider.at("node"), shape, {"tail", "offset"}, "radius");
  }
  for (json& spring : members_at(document, "/extensions/VRMC_springBone/springs")) {
    for (json& joint : members_at(spring, "/joints")) move_lengths(rig, joint.at("node"), joint, {}, "hitRadius");
  }
  const json::json_pointer eyes("/extensions/VRMC_vrm/lookAt"),
      head("/extensions/VRMC_vrm/humanoid/humanBones/head/node"), first_person("/extensions/VRM/firstPerson");
  if (document.contains(eyes) && document.contains(head))
    move_lengths(rig, document[head], document[eyes], {"offsetFromHeadBone"});

  for (json& group : members_at(document, "/extensions/VRM/secondaryAnimation/colliderGroups")) {
    for (json& collider : members_at(group, "/colliders"))
      move_lengths(rig, group.at("node"), collider, {"offset"}, "radius");
  }
  for (json& group : members_at(document, "/extensions/VRM/secondaryAnimation/boneGroups")) {
    if (!members_at(group, "/bones").empty()) move_lengths(rig, group["bones"][0], group, {}, "hitRadius");
  }
  if (document.contains(first_person) && document[first_person].value("firstPersonBone", -1) >= 0)
    move_lengths(rig, document[first_person]["firstPersonBone"], document[first_person], {"firstPersonBoneOffset"});
}

}  // namespace vbc::io
