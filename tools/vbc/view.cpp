#include "cage_making.hpp"
#include "field/binding_data.hpp"
#include "io/binary.hpp"
#include "io/gltf.hpp"
#include "picture/draw.hpp"
#include "picture/painting.hpp"
#include "train/posing.hpp"
#include "viewer_page.hpp"

namespace vbc::cli {
namespace {

using nlohmann::json;

void add_flags(cxxopts::OptionAdder& add) {
  add("o,output", "The page to write", value(), "OUT.html");
  add("pose", "Start from this pose", value(), "POSED_CAGE");
  add_weight_flags(add);
  add_cage_flags(add);
}

struct Scene {
  Model model;
  std::optional<io::MeshFile> mesh;
};

Scene open_scene(const Call& call) {
  const Path path = call.files()[0];
  if (call.files().size() == 1 && is_shape_file(path)) {
    MadeCage made = make_cage_around(call, path);
    const TrainOptions options{.mesh = made.mesh ? made.mesh->data().points() : Points(), .compute = call.compute()};
    return {io::about_file(path, [&] { return train(made.cage.to_cage(), options); }), std::move(made.mesh)};
  }
  refuse_cage_flags(call);
  Scene scene{load_model(path), {}};
  if (call.files().size() > 1) scene.mesh.emplace(call.files()[1]);
  return scene;
}

/// For each point, the part of its position that does not follow the cage. Empty if all points follow.
std::vector<Vec3> held_parts(const Binding& binding, const Points& points) {
  std::vector<Vec3> parts(binding.data().held.empty() ? 0 : points.rows(), Vec3::Zero());
  for (const HeldPoint& point : binding.data().held)
    parts[point.row] = (1 - point.share) * binding.cage().data().box.to_unit(points, point.row);
  return parts;
}

template <class Item>
std::string encoded(const Item* items, size_t count) {
  return io::base64(io::bytes_of(items, count));
}

std::string encoded_floats(const std::vector<Vec3>& vectors) {
  std::vector<float> values;
  for (const Vec3& vector : vectors) values.insert(values.end(), vector.begin(), vector.end());
  return encoded(values.data(), values.size());
}

json listed(const auto& matrix) { return std::vector(matrix.data(), matrix.data() + matrix.size()); }

/// The page works in the unit box, and turns a pose back into the user's axes and units when it saves.
void run(const Call& call) {
  const WeightOptions options = weight_options(call);
  const Path output = call.output();
  if (!io::extension_of(output).starts_with(".htm")) wrong_call("-o must be an .html file");
  const auto [model, mesh] = open_scene(call);
  const CageData& cage = model.cage().data();
  const Points pose = call.has("pose") ? read_pose(call.string("pose"), model.cage()) : cage.vertices;
  const picture::View view = picture::choose_view(cage.domain, std::nullopt, 0);

  Weights weights;
  std::vector<Facet> triangles;
  std::vector<Vec3> colours, held;
  std::vector<float> depths;
  if (mesh) {
    const Binding binding = bind_file(model, *mesh, options);
    weights = binding.weights();
    held = held_parts(binding, mesh->data().points());
    triangles = mesh->data().triangles();
    colours = mesh->data().colours;
  } else {
    picture::Surface surface = picture::slice(cage.domain, view, std::nullopt, 160, options.compute.threads);
    weights = model.weights(cage.box.from_unit(surface.vertices), {.raw = options.raw, .compute = options.compute});
    triangles = std::move(surface.triangles);
    depths.assign(surface.depths.begin(), surface.depths.end());
    colours = picture::paint_colours(weights, picture::default_colours(cage, view)).colours;
  }
  const std::vector<uint16_t> columns(weights.innerIndexPtr(), weights.innerIndexPtr() + weights.nonZeros());
  std::vector<Vec3> scale;
  for (int step = 0; step <= 255; ++step) scale.push_back(picture::scale_colour(step / 255.0));
  const json data{{"name", Path(call.files().back()).stem().string()},
                  {"dimension", cage.box.dimension},
                  {"axes", cage.box.axes},
                  {"origin", listed(cage.box.origin)},
                  {"size", cage.box.size},
                  {"view", listed(Eigen::Matrix3d(view.transpose()))},
                  {"rest", listed(stack_poses(cage.box, {cage.vertices}, "the cage"))},
                  {"pose", listed(stack_poses(cage.box, {pose}, "the pose"))},
                  {"handles", cage.columns},
                  {"facets", listed(cage.facets)},
                  {"starts", encoded(weights.outerIndexPtr(), weights.rows() + 1)},
                  {"columns", encoded(columns.data(), columns.size())},
                  {"weights", encoded(weights.valuePtr(), weights.nonZeros())},
                  {"triangles", encoded(triangles.data(), triangles.size())},
                  {"depths", encoded(depths.data(), depths.size())},
                  {"held", encoded_floats(held)},
                  {"colours", encoded_floats(colours)},
                  {"scale", encoded_floats(scale)}};
  // Without a "<", no name can end the script element that holds the data.
  std::string escaped;
  for (const char letter : data.dump(-1, ' ', true, json::error_handler_t::replace))
    letter == '<' ? escaped += "\\u003c" : escaped += letter;
  constexpr std::string_view kMarker = "/*DATA*/";
  std::string page = kViewerPage;
  io::write_bytes(output, page.replace(page.find(kMarker), kMarker.size(), escaped));
}

}  // namespace

const Command kView{
    "view", "MESH | MODEL [MESH] -o OUT.html [FLAGS]", "Write a web page in which you drag the cage", 1, 2, add_flags,
    run};

}  // namespace vbc::cli
