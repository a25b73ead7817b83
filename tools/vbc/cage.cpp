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

void declare(const Call& call, Files& files) { files.outputs["output"] = {{call.named()}}; }

void run(const Call& call) {
  const Path input = call.files()[0], output = call.output();
  check_mesh_format(output);
  const CageMesh cage = is_shape_file(input) ? make_cage_around(call, input).cage : own_cage(call);
  call.warn_all(output, write_cage(output, cage.vertices, cage.faces));
}

}  // namespace

const Command kCage{"cage",
                    "MESH|PICTURE|MODEL -o CAGE [FLAGS]",
                    "Make a cage around a shape, or write a model's own",
                    1,
                    1,
                    add_flags,
                    declare,
                    run};

}  // namespace vbc::cli
