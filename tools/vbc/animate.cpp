#include <iomanip>

#include "animate/inbetween.hpp"
#include "command.hpp"
#include "io/gltf.hpp"

namespace vbc::cli {
namespace {

using FrameAt = std::function<Points(int frame)>;

void add_flags(cxxopts::OptionAdder& add) {
  add("o,output", "One GLB, or a folder for frame_0000 and so on, in the mesh's format", value(), "OUT.glb|FOLDER");
  add("frames", "Frames in all, the first and last key included (default: 24 from key to key)", value(), "N");
  add("fps", "Frames a second in a GLB", value("24"), "X");
  add_weight_flags(add);
}

/// Each frame after the first is a morph target, which is what all viewers can play.
std::string morph_animation(io::MeshData mesh, const FrameAt& frame_at, int frames, double fps) {
  if (static_cast<double>(frames) * (24.0 * static_cast<double>(mesh.vertices.size()) + 4.0 * frames) > 2e9) {
    fail("a GLB of ", frames, " frames of this mesh would pass 2 GB; write fewer frames, or a folder");
  }
  const auto normals_of = [&](const std::vector<Vec3>& vertices) {
    std::vector<Vec3> normals = io::surface_normals(mesh, vertices);
    for (Vec3& normal : normals) normal = normal.isZero(0) ? Vec3::UnitZ() : normal.normalized();
    return normals;
  };
  const auto minus = [](std::vector<Vec3> values, const std::vector<Vec3>& base) {
    std::ranges::transform(values, base, values.begin(), [](const Vec3& a, const Vec3& b) { return Vec3(a - b); });
    return values;
  };
  mesh.vertices = io::to_vectors(frame_at(0));
  mesh.normals = normals_of(mesh.vertices);
  io::GltfBuilder builder;
  nlohmann::json& primitive = builder.add_scene(mesh);
  std::vector<float> times{0}, weights(static_cast<size_t>(frames) * (frames - 1));
  for (int frame = 1; frame < frames; ++frame) {
    const std::vector<Vec3> vertices = io::to_vectors(frame_at(frame));
    primitive["targets"].push_back({{"POSITION", builder.add_vectors(minus(vertices, mesh.vertices))},
                                    {"NORMAL", builder.add_vectors(minus(normals_of(vertices), mesh.normals))}});
    times.push_back(static_cast<float>(frame / fps));
    weights[static_cast<size_t>(frame) * (frames - 1) + frame - 1] = 1;
  }
  nlohmann::json animation = nlohmann::json::parse(
      R"({"name": "cage", "channels": [{"sampler": 0, "target": {"node": 0, "path": "weights"}}]})");
  animation["samplers"][0] = {{"input", builder.add_floats(times, 1, io::GltfBuilder::Use::other)},
                              {"output", builder.add_floats(weights, 1, io::GltfBuilder::Use::other)}};
  builder.document()["meshes"][0]["weights"] = std::vector<float>(frames - 1);
  builder.document()["animations"][0] = animation;
  return builder.to_glb();
}

void write_sequence(const io::MeshFile& mesh, const FrameAt& frame_at, int frames, const Path& folder) {
  const auto path_of = [&](int frame) {
    return folder / text("frame_", std::setw(4), std::setfill('0'), frame, io::extension_of(mesh.path()));
  };
  io::make_folder(folder);
  for (int frame = 0; frame < frames; ++frame)
    io::write_bytes(path_of(frame), mesh.moved(frame_at(frame), path_of(frame)));
  if (std::error_code error; std::filesystem::exists(path_of(frames), error))
    Call::warn(path_of(frames), "this and any later frames are left from an earlier run");
}

void run(const Call& call) {
  const WeightOptions options = weight_options(call);
  const double fps = call.number("fps", 0.01, 1000);
  const auto segments = static_cast<int>(std::max<size_t>(call.files().size() - 3, 1));
  const auto frames = static_cast<int>(call.has("frames") ? call.integer("frames", 2, 10000) : 24 * segments + 1);
  if (!call.has("output")) wrong_call("-o is missing: say where to write");
  const Path output = call.string("output");
  const bool as_glb = io::extension_of(output) == ".glb";
  if (!as_glb && io::names_mesh_format(output)) wrong_call("-o must be a .glb file or a folder");
  if (as_glb) (void)call.output();

  const Model model = load_model(call.files()[0]);
  const io::MeshFile mesh(call.files()[1]);
  std::vector<Points> keys;
  if (call.files().size() == 3) keys.push_back(model.cage().vertices());  // a lone key is reached from rest
  for (size_t index = 2; index < call.files().size(); ++index)
    keys.push_back(read_pose(call.files()[index], model.cage()));
  const animate::Inbetweener cages(model.cage(), keys);
  const Binding binding = bind_file(model, mesh, options);
  const FrameAt frame_at = [&](int frame) {
    Points vertices;
    binding.deform(cages.at(1.0 * frame * segments / (frames - 1)), vertices, call.compute().threads);
    return vertices;
  };
  if (!as_glb) return write_sequence(mesh, frame_at, frames, output);
  io::write_bytes(output, morph_animation(mesh.data(), frame_at, frames, fps));
  if (mesh.data().has_extras)
    Call::warn(output, "texture coordinates, materials and groups are kept only in a folder of frames");
}

}  // namespace

const Command kAnimate{"animate",
                       "MODEL MESH KEY_CAGE... -o OUT.glb|FOLDER [FLAGS]",
                       "Animate a mesh through key cages",
                       3,
                       kAnyNumber,
                       add_flags,
                       run};

}  // namespace vbc::cli
