// The libFuzzer target for the format that VBC_FUZZ_FORMAT names. Any outcome but an Error or a sane result is a fault.
#include <cstdlib>

#include "assets/mesh_file.hpp"
#include "assets/value_tables.hpp"
#include "base/bytes/json.hpp"
#include "base/bytes/safetensors.hpp"
#include "base/bytes/text.hpp"
#include "formats/cache.hpp"
#include "formats/gltf/gltf_appearance.hpp"
#include "formats/ply/binary_ply.hpp"
#include "matching/pose_matching.hpp"
#include "picture/image.hpp"
#include "vbc/caging.hpp"
#include "vbc/rig.hpp"
#include "vbc/storage.hpp"

namespace vbc {
namespace {

void require(bool condition) {
  if (!condition) std::abort();
}

/// Signs the file again, or the checksum would stop nearly every input before the checks behind it.
std::string resigned(std::string_view bytes) {
  const io::TensorReader unchecked(bytes, "fuzzed");
  const auto header_size = io::load<uint64_t>(bytes.data());
  return io::with_json_errors(
      [&] { return io::signed_file(io::parse_json(bytes.substr(8, header_size)), bytes.substr(8 + header_size)); });
}

void load_and_deform(std::string_view bytes) {
  const Binding binding = deserialize_binding(resigned(bytes));
  require(binding.deform(binding.cage().vertices()).rows() == binding.weights().rows());
  Points jacobians;
  binding.jacobians(binding.cage().vertices(), jacobians);
}

/// The player has no checksum, so every input reaches its checks.
void open_and_pose(std::string_view bytes) {
  vbc_rig rig;
  if (vbc_play_open_rig(bytes.data(), bytes.size(), &rig) != VBC_PLAY_OK) return;
  std::vector<double> scratch(rig.scratch_size / sizeof(double) + 1), joints(16 * rig.joint_count + 1, 0.5);
  std::vector<float> cage(3 * rig.cage_vertex_count);
  const vbc_play_input input{joints.data(), 0, 7, 1};
  const vbc_play_output output{cage.data(), 0, 0, 0};
  const auto check = [&](vbc_play_status status) {
    require(status != VBC_PLAY_OK || std::ranges::all_of(cage, [](float value) { return std::isfinite(value); }));
  };
  check(vbc_play_cage_from_joints(&rig, &input, scratch.data(), &output));
  vbc_joint joint;
  for (size_t index = 0; vbc_play_joint(&rig, index, &joint) == VBC_PLAY_OK; ++index)
    require(std::string_view(joint.name).size() < bytes.size());
  vbc_clip clip;
  for (size_t index = 0; vbc_play_clip(&rig, index, &clip) == VBC_PLAY_OK; ++index) {
    const vbc_clip_time last{index, clip.seconds, 0}, looped{0, -0.3, 1};
    check(vbc_play_cage_from_clips(&rig, &last, &looped, 0.5, scratch.data(), &output));
  }
}

void open_and_play(std::string_view bytes) {
  vbc_playable binding;
  if (vbc_play_open(bytes.data(), bytes.size(), &binding) != VBC_PLAY_OK) return;
  std::vector<float> cage(4 * (binding.cage_vertex_count + 3), 1), directions(3 * binding.vertex_count + 1, 1),
      positions(directions.size()), normals(directions.size());
  vbc_play_job job{};
  job.binding = &binding;
  job.posed_cage.data = cage.data();
  job.count = binding.vertex_count;
  job.positions.data = positions.data();
  job.rest_normals.data = directions.data();
  job.normals.data = binding.has_gradients != 0 ? normals.data() : nullptr;
  for (; binding.lanes >= 4; binding.lanes /= 2) require(vbc_play(&job) == VBC_PLAY_OK);
  require(std::ranges::all_of(positions, [](float value) { return std::isfinite(value); }));
  const vbc_play_output forces{cage.data(), 0, 0, 0};
  require(vbc_play_transpose(&binding, 0, job.count, &job.rest_normals, &forces) == VBC_PLAY_OK);
  size_t size = 0;
  require(vbc_play_shader_binding(&binding, nullptr, 0, &size) == VBC_PLAY_OK);
  require(vbc_play_shader_binding(&binding, std::vector<char>(size).data(), size, &size) == VBC_PLAY_OK);
}

/// The Jacobians of halving the points.
Points halving(const Points& points) {
  return (Points::Identity(points.cols(), points.cols()) / 2).reshaped().transpose().replicate(points.rows(), 1);
}

void move_in_place(std::string_view bytes) {
  if (!io::BinaryPly::can_move(bytes)) return;
  io::BinaryPly mesh{std::string(bytes)};
  const Points points = mesh.points(0, mesh.vertex_count());
  mesh.move(0, points / 2, halving(points));
  require(mesh.bytes().size() == bytes.size());
}

void load_and_bind(std::string_view bytes) {
  const Model model = deserialize_model(resigned(bytes));
  const Points points = (model.cage().vertices().topRows(1) + model.cage().vertices().colwise().mean()) / 2;
  require(model.bind(points, {.compute = {Device::cpu, 1}}).deform(model.cage().vertices()).allFinite());
}

void read_and_move(const Path& path, std::string_view bytes) {
  const io::MeshFile file(path, std::string(bytes));
  const io::MeshData& mesh = file.data();
  for (const int corner : mesh.corners) require(corner >= 0 && corner < std::ssize(mesh.vertices));
  const Points points = mesh.points();
  require(points.allFinite());
  require(!file.moved(points / 2, halving(points), bytes.size() % 8 == 0, path).empty());
  require(io::count_inverted(mesh, mesh.vertices) == 0);
  if (points.rows() < 40 && mesh.corners.size() < 200) require(file.to_cage().facets().rows() > 0);
}

void match_to_a_box(std::string_view bytes) {
  const Cage box = make_lattice(Points{{0, 0, 0}, {1, 2, 3}}, {3, 2, 2}).to_cage();
  require(io::match_pose(box.data(), io::MeshFile("pose.obj", std::string(bytes)).data()).vertices.rows() == 12);
}

void read_cache(const std::string& extension, std::string_view bytes) {
  const std::optional<io::CacheLayout> cache = io::cache_layout(extension, bytes);
  if (!cache) return;
  cache->check_size(bytes.size());
  require(cache->frame(bytes, cache->frames - 1).allFinite());
}

void run(const std::string& format, std::string_view bytes) {
  if (format == "model") return load_and_bind(bytes);
  if (format.ends_with("_cache")) return read_cache("." + format.substr(0, 3), bytes);
  if (format == "binding") return load_and_deform(bytes);
  if (format == "rig") return open_and_pose(bytes);
  if (format == "playable") return open_and_play(bytes);
  if (format == "ply") move_in_place(bytes);
  if (format == "glb" || format == "gltf") io::read_appearance({bytes, "absent"});
  if (format == "png" || format == "jpg" || format == "picture")
    return require(!encode_png(picture::decode_image(bytes)).empty());
  if (format == "pins") return require(parse_pins(std::string(bytes)).pins.rest.allFinite());
  if (format == "pose") return match_to_a_box(bytes);
  if (format == "settings") return settings_from_json(bytes, {}).validate();
  if (format == "colours") return require(io::parse_colours(io::decode_text(std::string(bytes))).allFinite());
  if (format == "landmarks")
    return require(io::parse_landmarks(io::decode_text(std::string(bytes)), 100).positions.allFinite());
  read_and_move("absent/input." + format, bytes);
}

}  // namespace
}  // namespace vbc

// NOLINTNEXTLINE(readability-identifier-naming): libFuzzer's name
extern "C" int LLVMFuzzerTestOneInput(const uint8_t* data, size_t size) {
  const char* format = std::getenv("VBC_FUZZ_FORMAT");
  vbc::require(format != nullptr);
  try {
    vbc::run(format, {reinterpret_cast<const char*>(data), size});
  } catch (const vbc::Error& error) {
    vbc::require(*error.what() != '\0');
  }
  return 0;
}
