#include "command.hpp"

namespace vbc::cli {
namespace {

void add_flags(cxxopts::OptionAdder& add) {
  add("o,output", "The binding to write", value(), "BINDING.vbb");
  add("gradients", "Keep the weights' gradients, even if the mesh has no normals or other directions");
  add_weight_flags(add);
}

void run(const Call& call) {
  WeightOptions options = weight_options(call);
  options.gradients = call.is_on("gradients");
  const Path output = call.output();
  if (io::names_mesh_format(output)) wrong_call(output.string(), " names a mesh, but a binding is written; use .vbb");
  const Model model = load_model(call.files()[0]);
  const io::MeshFile mesh(call.files()[1], call.compute().threads);
  save_binding(output, bind_file(model, mesh, for_deforming(mesh, options)));
}

}  // namespace

const Command kBind{
    "bind", "MODEL MESH -o BINDING.vbb [FLAGS]", "Save a mesh's weights, for deform to use", 2, 2, add_flags, run};

}  // namespace vbc::cli
