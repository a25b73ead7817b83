// The C API for making cages, as checks around the C++ one.
#include "c_api/checks.hpp"
#include "vbc/caging.h"
#include "vbc/caging.hpp"

struct vbc_cage_mesh {
  vbc::CageMesh value;
};

using vbc::c_api::copy_faces;
using vbc::c_api::copy_points;
using vbc::c_api::create;
using vbc::c_api::given;

namespace {

vbc::CageOptions cage_options(const vbc_cage_options* options) {
  const vbc_cage_options chosen = vbc::c_api::with_defaults(options, {offsetof(vbc_cage_options, joints)});
  vbc::CageOptions result{.symmetry = vbc::c_api::choice(chosen.symmetry, vbc::Symmetry::z, "the symmetry"),
                          .threads = vbc::c_api::checked_threads(chosen.threads)};
  if (chosen.vertices != 0) result.vertices = chosen.vertices;
  if (chosen.clearance != 0) result.clearance = std::max(chosen.clearance, 0.0);
  result.narrows = chosen.clearance == 0;
  result.keep_strays = chosen.keep_strays != 0;
  if (chosen.joints.count > 0) {
    result.skeleton.rest = copy_points(&chosen.joints, "the joints");
    result.skeleton.parents.assign(given(chosen.parents, "the joints' parents"), chosen.parents + chosen.joints.count);
  }
  return result;
}

}  // namespace

vbc_status vbc_make_cage(const vbc_points* vertices, const uint32_t* indices, size_t face_count, int32_t corners,
                         const vbc_cage_options* options, vbc_cage_mesh** mesh, vbc_error* error) {
  return create(mesh, error, [&] {
    return vbc::make_cage(copy_points(vertices, "the mesh's vertices"), copy_faces(indices, face_count, corners),
                          cage_options(options));
  });
}

vbc_status vbc_make_character_cage(const vbc_points* vertices, const uint32_t* triangles, size_t triangle_count,
                                   const vbc_cage_options* options, vbc_cage** cage, vbc_error* error) {
  return create(cage, error, [&] {
    return vbc::make_character_cage(copy_points(vertices, "the mesh's vertices"),
                                    copy_faces(triangles, triangle_count, 3), cage_options(options));
  });
}

vbc_status vbc_make_outline(const uint8_t* alpha, int32_t width, int32_t height, const vbc_cage_options* options,
                            vbc_cage_mesh** mesh, vbc_error* error) {
  return create(mesh, error, [&] {
    const size_t count = static_cast<size_t>(std::max(width, 0)) * std::max(height, 0);
    return vbc::make_outline({given(alpha, "the alpha"), count}, width, height, cage_options(options));
  });
}

vbc_status vbc_make_lattice(const vbc_points* vertices, const int32_t counts[3], const vbc_cage_options* options,
                            vbc_cage_mesh** mesh, vbc_error* error) {
  return create(mesh, error, [&] {
    given(counts, "the counts");
    return vbc::make_lattice(copy_points(vertices, "the mesh's vertices"), {counts[0], counts[1], counts[2]},
                             cage_options(options).clearance);
  });
}

vbc_points vbc_cage_mesh_vertices(const vbc_cage_mesh* mesh) {
  if (mesh == nullptr) return {};
  const vbc::Points& vertices = mesh->value.vertices;
  return {vertices.data(), VBC_FLOAT64, static_cast<int32_t>(vertices.cols()), static_cast<size_t>(vertices.rows()), 0};
}

const uint32_t* vbc_cage_mesh_faces(const vbc_cage_mesh* mesh, size_t* face_count, int32_t* corners) {
  if (face_count != nullptr) *face_count = mesh != nullptr ? mesh->value.faces.rows() : 0;
  if (corners != nullptr) *corners = mesh != nullptr ? static_cast<int32_t>(mesh->value.faces.cols()) : 0;
  return mesh != nullptr ? reinterpret_cast<const uint32_t*>(mesh->value.faces.data()) : nullptr;
}

vbc_status vbc_cage_mesh_to_cage(const vbc_cage_mesh* mesh, vbc_cage** cage, vbc_error* error) {
  return create(cage, error, [&] { return given(mesh, "the cage's mesh")->value.to_cage(); });
}

const char* vbc_cage_mesh_notice(const vbc_cage_mesh* mesh, size_t index) {
  return mesh != nullptr ? vbc::c_api::sentence_at(mesh->value.notices, index) : nullptr;
}

void vbc_cage_mesh_destroy(vbc_cage_mesh* mesh) { delete mesh; }
