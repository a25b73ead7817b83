#include "command.hpp"

namespace vbc::cli {
namespace {

void bind_flags(cxxopts::OptionAdder& add) {
  add("o,output", "The binding to write", value(), "BINDING.vbb");
  add("gradients", "Keep the weights' gradients, even if the mesh has no normals or other directions");
  add_weight_flags(add);
}

void bind_files(const Call& call, Files& files) {
  if (names_mesh_format(call.named())) wrong_call(call.named(), " names a mesh, but a binding is written; use .vbb");
  files.outputs["output"] = {{call.named()}, Content::binding};
}

void run_bind(const Call& call) {
  WeightOptions options = weight_options(call);
  options.gradients = call.is_on("gradients");
  const Model model = load_model(call.files()[0]);
  const Asset mesh(call.files()[1], call.compute().threads);
  save_binding(call.output(), bind_file(call, model, mesh, for_deforming(mesh, options)));
}

}  // namespace

const Command kBind{"bind",
                    "MODEL MESH -o BINDING.vbb [FLAGS]",
                    "Save a mesh's weights, for deform to use",
                    2,
                    2,
                    bind_flags,
                    bind_files,
                    run_bind};

}  // namespace vbc::cli
