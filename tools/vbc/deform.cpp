#include "command.hpp"

namespace vbc::cli {
namespace {

void add_flags(cxxopts::OptionAdder& add) {
  add("o,output", "The deformed mesh to write", value(), "OUT");
  add_weight_flags(add);
}

void run(const Call& call) {
  const WeightOptions options = weight_options(call);
  const Path output = call.output();
  io::check_mesh_format(output);
  const Model model = load_model(call.files()[0]);
  const io::MeshFile mesh(call.files()[1]);
  const Points pose = read_pose(call.files()[2], model);
  Points deformed;
  bind_file(model, mesh, options).deform(pose, deformed, call.compute().threads);
  write_moved(mesh, deformed, output);
}

}  // namespace

const Command kDeform{"deform", "MODEL MESH POSED_CAGE -o OUT [FLAGS]", "Move a mesh with its cage", 3, 3, add_flags,
                      run};

}  // namespace vbc::cli
