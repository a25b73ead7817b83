#include "weights/cage/character.hpp"

#include "vbc/text.hpp"

namespace vbc {

Character::Place Character::spread_place(const Vec3& point) const {
  const auto [corners, shares, distance] = surface.nearest(point);
  Place place{Vec3::Zero(), Eigen::Matrix3d::Zero(), distance};
  for (int k = 0; k < 3; ++k) {
    const Eigen::Matrix3d turn = spread->turns[corners[k]].matrix();
    place.point += shares[k] * (spread->vertices[corners[k]] + turn * (point - surface.vertices()[corners[k]]));
    place.linear += shares[k] * turn;
  }
  const UnitBox& box = spread->cage.data().box;
  return {(place.point - box.origin) / box.size, place.linear / box.size, distance};
}

Cage with_character(const Cage& cage, Character character) {
  CageData data = cage.data();
  const auto& [skeleton, surface, spread, prop_joints] = character;
  check_pins(skeleton);
  data.box.check(skeleton.rest, "the joints");
  const size_t count = surface.vertices().size();
  const auto is_near = [](const Vec3& point) { return point.norm() < 1e6; };
  bool fits = std::ranges::all_of(surface.vertices(), is_near) &&
              (skeleton.skin.rows() == 0 || std::cmp_equal(skeleton.skin.rows(), count)) &&
              (prop_joints.empty() || prop_joints.size() == data.columns.size()) &&
              std::ranges::all_of(prop_joints, [&](int joint) { return joint < character.skeleton.rest.rows(); });
  if (spread) {
    fits = fits && count > 0 && spread->vertices.size() == count && spread->turns.size() == count &&
           spread->cage.dimension() == 3 && spread->cage.data().columns == data.columns &&
           std::ranges::all_of(spread->vertices, is_near) &&
           std::ranges::all_of(spread->turns, [](const auto& turn) { return std::abs(turn.norm() - 1) < 1e-3; });
    data.warnings.clear();  // that it passes through itself is as meant
  }
  if (!fits) fail("the character does not fit its cage");
  data.character = std::make_shared<const Character>(std::move(character));
  return to_cage(std::move(data));
}

const Cage& field_cage(const Cage& cage) {
  const Character* character = cage.data().character.get();
  // NOLINTNEXTLINE(bugprone-return-const-ref-from-parameter): either result lives as long as the cage
  return character != nullptr && character->spread ? character->spread->cage : cage;
}

}  // namespace vbc
