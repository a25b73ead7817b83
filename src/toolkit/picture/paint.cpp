#include "assets/mesh_file.hpp"
#include "picture/painting.hpp"
#include "pose/stacked_poses.hpp"
#include "vbc/picture.hpp"
#include "vbc/watch.hpp"

namespace vbc {

std::string paint(const Model& model, const std::optional<BoundAsset>& bound, const Path& output,
                  const PaintOptions& options) {
  const Phase phase("painting");
  const CageData& cage = model.cage().data();
  const int vertex = options.vertex.value_or(0), count = model.cage().vertex_count();
  if (vertex < 0 || vertex >= count) fail("the cage has no vertex ", vertex);
  if (options.size < 64 || options.size > 4096) fail("the picture's size must be from 64 to 4096");
  const Points& pose = options.pose ? *options.pose : cage.vertices;
  check_pose(cage, pose);
  const bool as_picture = extension_of(output) == ".png";
  const auto focus = options.vertex ? std::optional(cage.box.to_unit(cage.vertices, vertex)) : std::nullopt;
  const picture::View view = picture::choose_view(cage.domain, focus, options.turn);
  const Points given = options.colours.rows() > 0 ? model.cage().with_colours(options.colours).colours() : cage.colours;

  picture::Surface surface;
  io::MeshData mesh;
  if (bound) {
    mesh = bound->asset.file().data();
    bound->binding.check_mesh(mesh.points());
    surface = {cage.box.to_unit(mesh.points(), "the mesh's vertices"), mesh.triangles(), {}};
    if (as_picture && surface.triangles.empty())
      fail(bound->asset.path(), ": it has no faces to paint; a .ply can hold coloured points");
  } else {
    surface = picture::slice(cage.domain, view, focus, as_picture ? options.size * 2 / 5 : 256,
                             options.weights.compute.threads);
    for (const auto& [a, b, c] : surface.triangles) mesh.add_polygon({a, b, c});
  }
  const Binding binding = bound ? bound->binding : model.bind(cage.box.from_unit(surface.vertices), options.weights);
  const Weights weights = binding.weights();
  const picture::Paint colouring =
      options.vertex    ? picture::paint_coordinate(model, weights, vertex)
      : options.density ? picture::paint_density(model, surface.vertices, weights, options.weights)
                        : picture::paint_colours(
                              weights, given.rows() > 0 ? to_vectors(given) : picture::default_colours(cage, view));
  if (as_picture) {
    if (options.pose) surface.vertices = cage.box.to_unit(binding.deform(pose), "the posed mesh");
    return encode_png(render(surface, colouring, cage.box.to_unit(pose, "the pose"), cage.facets, view, options.size));
  }
  if (!bound || options.pose) {
    const std::vector<Vec3> moved = to_vectors(bound ? binding.deform(pose) : apply_weights(weights, pose));
    Points jacobians;
    if (binding.has_gradients()) binding.jacobians(pose, jacobians, options.weights.compute.threads);
    mesh.normals = io::moved_normals(mesh, moved, jacobians, false);
    mesh.vertices = moved;
  }
  mesh.colours.resize(mesh.vertices.size());
  for (size_t index = 0; index < mesh.colours.size(); ++index) mesh.colours[index] = colouring.colour_at(index);
  return io::encode_mesh(mesh, output);
}

}  // namespace vbc
