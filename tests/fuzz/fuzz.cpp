// The libFuzzer target for the format that VBC_FUZZ_FORMAT names. Any outcome but an Error or a sane result is a fault.
#include <cstdlib>

#include "io/binary_ply.hpp"
#include "io/json.hpp"
#include "io/landmarks.hpp"
#include "io/mesh_file.hpp"
#include "io/safetensors.hpp"
#include "io/text.hpp"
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
}

void move_in_place(std::string_view bytes) {
  if (!io::BinaryPly::can_move(bytes)) return;
  io::BinaryPly mesh{std::string(bytes)};
  mesh.set_points(0, mesh.points(0, mesh.vertex_count()) / 2);
  require(mesh.finish().size() == bytes.size());
}

void load_and_bind(std::string_view bytes) {
  const Model model = deserialize_model(resigned(bytes));
  const Points points = (model.cage().vertices().topRows(1) + model.cage().vertices().colwise().mean()) / 2;
  require(model.bind(points, {.compute = {Device::cpu, 1}}).deform(model.cage().vertices()).allFinite());
}

void read_and_move(const io::Path& path, std::string_view bytes) {
  const io::MeshFile file(path, std::string(bytes));
  const io::MeshData& mesh = file.data();
  for (const int corner : mesh.corners) require(corner >= 0 && corner < std::ssize(mesh.vertices));
  const Points points = mesh.points();
  require(points.allFinite());
  require(!file.moved(points / 2, path).empty());
  if (points.rows() < 40 && mesh.corners.size() < 200) require(file.to_cage().facets().rows() > 0);
}

void run(const std::string& format, std::string_view bytes) {
  if (format == "model") return load_and_bind(bytes);
  if (format == "binding") return load_and_deform(bytes);
  if (format == "ply") move_in_place(bytes);
  if (format == "settings") return settings_from_json(bytes, {}).validate();
  if (format == "landmarks")
    return require(io::read_landmarks(io::decode_text(std::string(bytes)), 100).positions.allFinite());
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
