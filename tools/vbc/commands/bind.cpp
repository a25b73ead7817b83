#include "command.hpp"

namespace vbc::cli {
namespace {

void bind_flags(cxxopts::OptionAdder& add) {
  add("o,output", "The binding to write", value(), "BINDING.vbb");
  add("gradients", "Keep the weights' gradients, even if the mesh has no normals or other directions");
  add("compact", "Keep 16-bit weights, in under half the bytes");
  add("tolerance", "The same, and drop each point's smallest weights up to this sum", value(), "X");
  add("influences", "The same, and keep at most this many weights for each point", value(), "N");
  add_weight_flags(add);
}

void bind_files(const Call& call, Files& files) {
  if (names_mesh_format(call.named())) wrong_call(call.named(), " names a mesh, but a binding is written; use .vbb");
  files.outputs["output"] = {{call.named()}, Content::binding};
}

void convert(const Call& call) {
  for (const char* flag : {"gradients", "compact", "tolerance", "influences", "raw", "outside", "falloff"}) {
    if (call.has(flag)) wrong_call("--", flag, " needs the model and the mesh; a binding alone is only converted");
  }
  if (stored_kind(call.files()[0]) == StoredKind::model) wrong_call("a file is missing");
  save_binding(call.output(), load_binding(call.files()[0]));
}

void run_bind(const Call& call) {
  if (call.files().size() == 1) return convert(call);
  WeightOptions options = weight_options(call);
  options.gradients = call.is_on("gradients");
  options.compact = call.is_on("compact") || call.has("tolerance") || call.has("influences");
  if (call.has("tolerance")) options.tolerance = call.number("tolerance", 0, 0.5);
  if (call.has("influences")) options.influences = static_cast<int>(call.integer("influences", 4, 5000));
  const Model model = load_model(call.files()[0]);
  const Path path = call.files()[1];
  // The rest of the file is let go before the binding takes its memory.
  const Points points = [&] {
    const Asset mesh(path, call.compute().threads);
    options = for_deforming(mesh, options);
    return mesh.vertices();
  }();
  save_binding(call.output(), bind_points(call, model, path, points, options));
}

}  // namespace

const Command kBind{"bind",
                    "MODEL MESH | OLD.vbb -o BINDING.vbb [FLAGS]",
                    "Save a mesh's weights, for deform or the player to use",
                    1,
                    2,
                    bind_flags,
                    bind_files,
                    run_bind};

}  // namespace vbc::cli
