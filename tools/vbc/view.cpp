#include "command.hpp"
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
  const Model model = load_model(call.files()[0]);
  const CageData& cage = model.cage().data();
  const Points pose = call.has("pose") ? read_pose(call.string("pose"), model.cage()) : cage.vertices;
  const picture::View view = picture::choose_view(cage.domain, std::nullopt, 0);

  Weights weights;
  std::vector<Facet> triangles;
  std::vector<Vec3> colours;
  std::vector<float> depths;
  if (call.files().size() > 1) {
    const io::MeshFile mesh(call.files()[1]);
    weights = bind_file(model, mesh, options).weights();
    triangles = mesh.data().triangles();
    colours = mesh.data().colours;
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
    "view", "MODEL [MESH] -o OUT.html [FLAGS]", "Write a web page in which you drag the cage", 1, 2, add_flags, run};

}  // namespace vbc::cli
