#include "rigging.hpp"

namespace vbc::cli {
namespace {

void skin_flags(cxxopts::OptionAdder& add) {
  add("o,output", "The rigged mesh to write", value(), "RIGGED.glb");
  add("skeleton", "Its joints (default: a rigged mesh's own, or else the model's)", value(), "JOINTS.csv|RIGGED.glb");
}

void skin_files(const Call& call, Files& files) {
  call.reads(files, {"skeleton"});
  if (extension_of(call.named()) != ".glb") wrong_call("-o must be a .glb file");
  files.outputs["output"] = {{call.named()}};
}

void run_skin(const Call& call) {
  const Model model = load_model(call.files()[0]);
  const Path path = call.files()[1];
  Warnings warnings;
  const Asset mesh = Asset(path, call.compute().threads).as_gltf(warnings);
  call.warn_all(path, warnings);
  Pins skeleton = call.has("skeleton") ? read_skeleton(*call.input("skeleton")) : own_skeleton(mesh);
  if (skeleton.rest.rows() == 0) skeleton = trained_skeleton(model);
  if (skeleton.rest.rows() == 0) wrong_call("--skeleton is missing, and ", path, " has none of its own");
  write_skin(call, about_file(call.input("skeleton").value_or(path),
                              [&] { return skin_to_skeleton(model, mesh, skeleton, call.output(), call.compute()); }));
}

}  // namespace

const Command kSkin{"skin",
                    "MODEL MESH --skeleton JOINTS.csv|RIGGED.glb -o RIGGED.glb",
                    "Give a mesh skin weights for a skeleton",
                    2,
                    2,
                    skin_flags,
                    skin_files,
                    run_skin};

}  // namespace vbc::cli
