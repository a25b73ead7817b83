#include "cage_making.hpp"

namespace vbc::cli {
namespace {

void add_flags(cxxopts::OptionAdder& add) {
  add("o,output", "The cage to write", value(), "CAGE");
  add_cage_flags(add);
}

CageMesh own_cage(const Call& call) {
  const Cage cage = load_model(call.files()[0]).cage();
  refuse_cage_flags(call);
  return {cage.vertices(), cage.facets()};
}

/// Throws Error unless the bytes read back as the same cage: a table has no faces, and STL no edges or inner vertices.
void check_format_holds(const CageMesh& cage, const Path& path, const std::string& bytes) {
  const io::MeshFile written(path, bytes);
  if (std::ssize(written.data().corners) < cage.faces.size())
    fail(path.string(), ": this format cannot hold the cage's ", cage.faces.cols() == 2 ? "edges" : "faces",
         "; use .obj or .ply");
  if (!std::ranges::equal(written.data().corners, std::span(cage.faces.data(), cage.faces.size())) &&
      std::ssize(written.data().vertices) != cage.vertices.rows())
    Call::warn(path, "this format numbers the cage's vertices anew; .obj and .ply keep them");
}

void run(const Call& call) {
  const Path input = call.files()[0], output = call.output();
  io::check_mesh_format(output);
  const CageMesh cage = is_shape_file(input) ? make_cage_around(call, input).cage : own_cage(call);
  const std::string bytes = io::encode_mesh(io::polygon_mesh(cage.vertices, cage.faces), output);
  check_format_holds(cage, output, bytes);
  io::write_bytes(output, bytes);
}

}  // namespace

const Command kCage{
    "cage", "MESH|PICTURE|MODEL -o CAGE [FLAGS]", "Make a cage around a shape, or write a model's own", 1, 1, add_flags,
    run};

}  // namespace vbc::cli
