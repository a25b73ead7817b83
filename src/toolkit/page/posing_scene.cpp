// The data of the posing page. The page works in the unit box, and turns back to the user's axes and units to save.
#include "assets/mesh_file.hpp"
#include "binding/binding_data.hpp"
#include "formats/gltf/gltf_appearance.hpp"
#include "page/scene_parts.hpp"
#include "picture/draw.hpp"
#include "picture/painting.hpp"
#include "picture/warp.hpp"
#include "pose/stacked_poses.hpp"
#include "vbc/watch.hpp"
#include "weights/cage/symmetry.hpp"

namespace vbc {
namespace {

using namespace page;

/// For each point, the part of its position that does not follow the cage. Empty if all points follow.
std::vector<Vec3> held_parts(const Binding& binding, const Points& points) {
  std::vector<Vec3> parts(binding.data().held.empty() ? 0 : points.rows(), Vec3::Zero());
  for (const HeldPoint& point : binding.data().held)
    parts[point.row] = (1 - point.share) * binding.cage().data().box.to_unit(points, point.row);
  return parts;
}

/// For points in space and a flat cage, each one's distance from its plane, times how far it follows the cage.
std::vector<double> off_plane_parts(const Binding& binding, const Points& points) {
  const UnitBox& box = binding.cage().data().box;
  std::vector<double> parts;
  if (points.cols() <= box.dimension) return parts;
  for (const double coordinate : points.col(box.axes[2])) parts.push_back(coordinate - box.origin[2]);
  for (const HeldPoint& point : binding.data().held) parts[point.row] *= point.share;
  return parts;
}

/// The cage's faces as the user made them.
std::vector<std::vector<int>> polygons_of(const CageData& cage) {
  std::vector<std::vector<int>> polygons = cage.polygons;
  for (Eigen::Index row = 0; row < cage.facets.rows() && cage.polygons.empty(); ++row)
    polygons.emplace_back(cage.facets.row(row).begin(), cage.facets.row(row).end());
  return polygons;
}

io::Appearance plain(std::vector<Facet> triangles) {
  io::Appearance appearance;
  appearance.materials.emplace_back().triangles = std::move(triangles);
  return appearance;
}

/// The picture on a slice of a 2D cage.
void drape(const Cage& cage, const Picture& picture, const std::vector<Vec3>& vertices, io::Appearance& appearance) {
  const Eigen::Affine2d to_pixels =
      placement_map(cage, picture.image(), choose_placement(cage, picture.image())).inverse();
  for (const Vec3& vertex : vertices) {
    const picture::Vec2 pixel = to_pixels * picture::Vec2(vertex.head<2>());
    appearance.texture_coordinates.push_back(static_cast<float>(pixel.x() / picture.width()));
    appearance.texture_coordinates.push_back(static_cast<float>(pixel.y() / picture.height()));
  }
  appearance.images = {text("data:image/png;base64,", io::base64(picture.to_png()))};
  appearance.materials[0].image = 0;
  appearance.materials[0].is_opaque = false;
}

}  // namespace

std::string posing_scene(const Model& model, const std::optional<BoundAsset>& mesh,
                         const std::optional<Picture>& picture, const Points& pose, const WeightOptions& options,
                         Warnings& warnings, const Pins& skeleton) {
  const Phase phase("making the page");
  const CageData& cage = model.cage().data();
  check_pose(cage, pose);
  if (picture && cage.box.dimension != 2) fail("a picture needs a 2D cage, and this model's is 3D");
  const picture::View view = picture::choose_view(cage.domain, std::nullopt, 0);
  json data{{"dimension", cage.box.dimension},
            {"axes", cage.box.axes},
            {"origin", listed(cage.box.origin)},
            {"size", cage.box.size},
            {"view", listed(Eigen::Matrix3d(view.transpose()))},
            {"rest", listed(stack_poses(cage.box, {cage.vertices}, "the cage"))},
            {"pose", listed(stack_poses(cage.box, {pose}, "the pose"))},
            {"handles", cage.columns},
            {"polygons", polygons_of(cage)},
            {"facets", listed(cage.facets)}};
  const io::MeshData none;
  data["body"] = describe_solver(model, mesh ? mesh->asset.file().data() : none, skeleton, options.compute);
  data["joints"] = json::array();
  for (Eigen::Index row = 0; row < skeleton.rest.rows(); ++row) {
    data["joints"].push_back({{"name", row < std::ssize(skeleton.names) ? skeleton.names[row] : ""},
                              {"parent", skeleton.parents.empty() ? -1 : skeleton.parents[row]},
                              {"rest", listed(skeleton.rest.row(row))}});
  }
  Weights weights;
  io::Appearance appearance;
  if (mesh) {
    const io::MeshFile& file = mesh->asset.file();
    mesh->binding.check_mesh(file.data().points());
    weights = mesh->binding.weights();
    const bool is_gltf = file.is_gltf();
    appearance = is_gltf ? about_file(file.path(), [&] { return io::read_appearance(file.source()); })
                         : plain(file.data().triangles());
    if (is_gltf) {
      data["file"] = about_file(file.path(), [&] {
        return io::with_json_errors([&] { return describe_file(model, mesh->asset, options, warnings); });
      });
    } else {
      data["corners"] = encoded(file.data().corners);
      data["polygonStarts"] = encoded(std::vector<uint32_t>(file.data().starts.begin(), file.data().starts.end()));
    }
    data["held"] = encoded_floats(held_parts(mesh->binding, file.data().points()));
    data["offPlane"] = encoded(off_plane_parts(mesh->binding, file.data().points()));
    data["colours"] = encoded_floats(file.data().colours);
  } else {
    picture::Surface surface = picture::slice(cage.domain, view, std::nullopt, 160, options.compute.threads);
    weights = model.weights(cage.box.from_unit(surface.vertices), {.raw = options.raw, .compute = options.compute});
    appearance = plain(std::move(surface.triangles));
    data["depths"] = encoded(std::vector<float>(surface.depths.begin(), surface.depths.end()));
    if (picture) drape(model.cage(), *picture, surface.vertices, appearance);
    if (!picture)
      data["colours"] = encoded_floats(picture::paint_colours(weights, picture::default_colours(cage, view)).colours);
  }
  data["starts"] = encoded(weights.outerIndexPtr(), weights.rows() + 1);
  data["columns"] =
      encoded(std::vector<uint16_t>(weights.innerIndexPtr(), weights.innerIndexPtr() + weights.nonZeros()));
  data["weights"] = encoded(weights.valuePtr(), weights.nonZeros());
  data["uvs"] = encoded(appearance.texture_coordinates);
  data["images"] = appearance.images;
  for (const io::Appearance::Material& material : appearance.materials) {
    data["materials"].push_back({{"colour", material.colour},
                                 {"image", material.image},
                                 {"opaque", material.is_opaque},
                                 {"triangles", encoded(material.triangles)}});
  }
  std::vector<Vec3> scale(256);
  for (int step = 0; step < 256; ++step) scale[step] = picture::scale_colour(step / 255.0);
  data["scale"] = encoded_floats(scale);
  std::ranges::copy(appearance.warnings, std::back_inserter(warnings));
  return data.dump(-1, ' ', true, json::error_handler_t::replace);
}

}  // namespace vbc
