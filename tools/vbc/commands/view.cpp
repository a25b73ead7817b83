#include <nlohmann/json.hpp>

#include "cage_making.hpp"
#include "viewer_page.hpp"

namespace vbc::cli {
namespace {

using nlohmann::json;

void view_flags(cxxopts::OptionAdder& add) {
  add("o,output", "The page to write", value(), "OUT.html");
  add("pose", "Start from this pose", value(), "POSED_CAGE");
  add_weight_flags(add);
  add_cage_flags(add);
}

void view_files(const Call& call, Files& files) {
  call.reads(files, {"pose", "skeleton"});
  if (!extension_of(call.named()).starts_with(".htm")) wrong_call("-o must be an .html file");
  files.outputs["output"] = {{call.named()}};
}

struct Scene {
  Model model;
  std::optional<Asset> mesh = {};
  std::optional<Picture> picture = {};
  Pins skeleton = {};
};

Scene open_scene(const Call& call) {
  const Path path = call.files()[0];
  if (call.files().size() == 1 && is_shape_file(path)) {
    const MadeCage made = make_cage_around(call, path, {}, true);
    const TrainOptions options{.mesh = made.mesh ? made.mesh->vertices() : Points(), .compute = call.compute()};
    return {about_file(path, [&] { return train(*made.to_train, options); }), made.mesh, made.picture, made.skeleton};
  }
  refuse_cage_flags(call, true);
  Scene scene{load_model(path)};
  scene.skeleton = call.has("skeleton") ? read_skeleton(*call.input("skeleton")) : trained_skeleton(scene.model);
  if (call.files().size() == 1) return scene;
  if (names_picture_format(call.files()[1])) {
    if (scene.model.cage().dimension() != 2) fail(path, ": a picture needs a 2D cage, and this model's is 3D");
    scene.picture.emplace(call.files()[1]);
  } else {
    scene.mesh.emplace(call.files()[1], call.compute().threads);
    if (scene.skeleton.rest.rows() == 0) scene.skeleton = own_skeleton(*scene.mesh);
  }
  return scene;
}

void run_view(const Call& call) {
  const WeightOptions options = weight_options(call);
  const Scene scene = open_scene(call);
  const Cage& cage = scene.model.cage();
  const Points pose = call.has("pose") ? read_pose(call, *call.input("pose"), cage) : cage.vertices();
  Warnings warnings;
  std::optional<BoundAsset> mesh;
  if (scene.mesh) {
    const Asset shown = scene.mesh->has_material_library() ? scene.mesh->as_gltf(warnings) : *scene.mesh;
    mesh = {shown, bind_file(call, scene.model, shown, options)};
  }
  const json own{{"name", text(call.files().back().stem())}};
  std::string data = own.dump(-1, ' ', true, json::error_handler_t::replace);
  data.back() = ',';
  data += posing_scene(scene.model, mesh, scene.picture, pose, options, warnings, scene.skeleton).substr(1);
  call.warn_all(call.files().back(), warnings);
  // Without a "<", no name can end the script element that holds the data.
  std::string escaped;
  for (const char letter : data) letter == '<' ? escaped += "\\u003c" : escaped += letter;
  constexpr std::string_view kMarker = "/*DATA*/";
  std::string page(std::begin(kViewerPage), std::end(kViewerPage));
  write_bytes(call.output(), page.replace(page.find(kMarker), kMarker.size(), escaped));
}

}  // namespace

const Command kView{"view",
                    "MESH|PICTURE | MODEL [MESH|PICTURE] -o OUT.html [FLAGS]",
                    "Write a web page in which you pose a shape by pins, bones or its cage",
                    1,
                    2,
                    view_flags,
                    view_files,
                    run_view};

}  // namespace vbc::cli
