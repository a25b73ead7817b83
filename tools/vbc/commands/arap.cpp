#include <iostream>

#include "tuning.hpp"

namespace vbc::cli {
namespace {

void arap_flags(cxxopts::OptionAdder& add) {
  add_tuning_flags(add);
  add("volume", "ARAP over the cage's interior; MESH can be left out");
  add("smoothness", "How much bending counts beside stretching, as a factor", value("1"), "X");
}

void arap_files(const Call& call, Files& files) { declare_model(call, files, call.files()[0]); }

void run_arap(const Call& call) {
  auto options = tuning_options<ArapOptions>(call);
  options.smoothness = call.number("smoothness", 0, 1e6);
  const bool volume = call.is_on("volume");
  if (!volume && call.files().size() < 3) wrong_call("a file is missing");
  const Path output = call.output(), second = call.files()[1];
  const Model model = load_model(call.files()[0]);
  const Mesh mesh = read_mesh(second);
  // Without a mesh, the second file is the first pose.
  const bool has_mesh = !volume || (call.files().size() > 2 && mesh.vertices.rows() != model.cage().vertex_count());
  if (volume && has_mesh)
    call.warn(second, "taken for the mesh, since its vertices are not the cage's; --volume does not use it");
  std::vector<Points> poses;
  for (size_t index = has_mesh ? 2 : 1; index < call.files().size(); ++index)
    poses.push_back(read_pose(call, call.files()[index], model.cage()));

  const ArapResult result = keeping_work(call, [&] {
    return volume ? arap_volume(model, poses, options)
                  : about_file(second, [&] { return arap(model, mesh.vertices, mesh.triangles, poses, options); });
  });
  save_model(output, result.model);
  call.monitor().end_line();
  if (!call.quiet())
    std::cout << "ARAP energy: " << result.energy_before << " before, " << result.energy_after << " after\n";
  if (!result.improved()) call.warn(output, "training gained nothing, so these are the input's coordinates");
}

}  // namespace

const Command kArap{"arap",
                    "MODEL MESH POSED_CAGE... -o MODEL2 [FLAGS]",
                    "Tune a model so that given poses deform rigidly",
                    2,
                    kAnyNumber,
                    arap_flags,
                    arap_files,
                    run_arap};

}  // namespace vbc::cli
