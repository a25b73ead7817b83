#include "cage_making.hpp"

namespace vbc::cli {
namespace {

void cage_flags(cxxopts::OptionAdder& add) {
  add("o,output", "The cage to write", value(), "CAGE");
  add_cage_flags(add);
}

CageMesh own_cage(const Call& call) {
  const Path path = call.files()[0];
  const Cage cage = stored_kind(path) == StoredKind::binding ? load_binding(path).cage() : load_model(path).cage();
  refuse_cage_flags(call);
  return {cage.vertices(), cage.facets()};
}

void cage_files(const Call& call, Files& files) {
  call.reads(files, {"skeleton"});
  files.outputs["output"] = {{call.named()}};
}

void run_cage(const Call& call) {
  const Path input = call.files()[0], output = call.output();
  check_mesh_format(output);
  const auto others = std::span(call.files()).subspan(1);
  const CageMesh cage =
      is_shape_file(input) || !others.empty() ? make_cage_around(call, input, others).cage : own_cage(call);
  call.warn_all(output, write_cage(output, cage.vertices, cage.faces));
}

}  // namespace

const Command kCage{"cage",
                    "MESH...|PICTURE|MODEL|BINDING.vbb -o CAGE [FLAGS]",
                    "Make a cage around a shape, or write a model's own",
                    1,
                    kAnyNumber,
                    cage_flags,
                    cage_files,
                    run_cage};

}  // namespace vbc::cli
