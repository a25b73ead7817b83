// The C functions of a poser.
#include <utility>

#include "c_api/checks.hpp"
#include "vbc/pose.hpp"

struct vbc_poser {
  // NOLINTNEXTLINE(google-explicit-constructor): c_api::create makes a handle from its value
  vbc_poser(vbc::Poser poser) : value(std::move(poser)) {}

  vbc::Poser value;
  vbc::Points targets, turns, given_pose;  // kept, so that a step allocates nothing
  std::vector<std::string> warnings;
};

namespace vbc::c_api {
namespace {

static_assert(VBC_DRAG_ROUNDS == kDragRounds);

void write_pose(const Points& pose, const PointArray& output) {
  if (std::cmp_not_equal(output.rows, pose.rows()) || output.columns != pose.cols())
    fail("the result is ", output.rows, " x ", output.columns, ", but the cage is ", pose.rows(), " x ", pose.cols());
  for (Eigen::Index row = 0; row < pose.rows(); ++row)
    output.set(row, {pose(row, 0), pose(row, 1), pose.cols() == 3 ? pose(row, 2) : 0});
}

}  // namespace
}  // namespace vbc::c_api

namespace c_api = vbc::c_api;

vbc_status vbc_poser_create(const vbc_model* model, const vbc_points* vertices, const uint32_t* triangles,
                            size_t triangle_count, int32_t threads, vbc_poser** poser, vbc_error* error) {
  return c_api::create(poser, error, [&] {
    return vbc::Poser(c_api::given(model, "the model")->value,
                      vertices != nullptr ? c_api::copy_points(vertices, "the mesh's vertices") : vbc::Points(),
                      c_api::copy_faces(triangles, triangle_count, 3), {.threads = c_api::checked_threads(threads)});
  });
}

vbc_status vbc_poser_set_pins(vbc_poser* poser, const vbc_points* pins, const int32_t* parents, vbc_error* error) {
  return c_api::watched(error, [&] {
    vbc::Pins own{c_api::copy_points(pins, "the pins")};
    if (parents != nullptr) own.parents.assign(parents, parents + pins->count);
    c_api::given(poser, "the poser")->value.set_pins(own);
  });
}

vbc_status vbc_poser_move(vbc_poser* poser, const vbc_points* targets, const vbc_points* turns, int32_t rounds,
                          const vbc_output_points* posed_cage, vbc_error* error) {
  return c_api::guarded(error, [&] {
    const vbc::PointArray output = c_api::checked_array(posed_cage, "the result");
    c_api::copy_points(targets, "the targets", c_api::given(poser, "the poser")->targets);
    if (turns == nullptr) poser->turns.setZero(poser->targets.rows(), 3);
    if (turns != nullptr) c_api::copy_points(turns, "the turns", poser->turns);
    c_api::write_pose(poser->value.move(poser->targets, poser->turns, rounds), output);
  });
}

vbc_status vbc_poser_stiffen(vbc_poser* poser, const vbc_points* given, double rigidity, int32_t rounds,
                             const vbc_output_points* posed_cage, vbc_error* error) {
  return c_api::guarded(error, [&] {
    const vbc::PointArray output = c_api::checked_array(posed_cage, "the result");
    c_api::copy_points(given, "the posed cage", c_api::given(poser, "the poser")->given_pose);
    c_api::write_pose(poser->value.stiffen(poser->given_pose, rigidity, rounds), output);
  });
}

const char* vbc_poser_warning(vbc_poser* poser, size_t index) {
  if (poser == nullptr || c_api::guarded(nullptr, [&] { poser->warnings = poser->value.warnings(); }) != VBC_OK)
    return nullptr;
  return index < poser->warnings.size() ? poser->warnings[index].c_str() : nullptr;
}

void vbc_poser_destroy(vbc_poser* poser) { delete poser; }
