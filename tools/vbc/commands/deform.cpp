#include "command.hpp"

namespace vbc::cli {
namespace {

void deform_flags(cxxopts::OptionAdder& add) {
  add("o,output", "The deformed mesh to write; with several poses, a folder", value(), "OUT|FOLDER");
  add_weight_flags(add);
}

void deform_files(const Call& call, Files& files) {
  const Path output = call.named();
  std::error_code unknown;
  const bool names_folder =
      !names_mesh_format(output) && (!output.has_filename() || std::filesystem::is_directory(output, unknown));
  Files::Output& declared = files.outputs["output"];
  check_mesh_format(call.files()[1]);
  if (call.files().size() == 3 && !names_folder) {
    declared.paths = {output};
    return;
  }
  if (names_mesh_format(output)) wrong_call("with several poses, -o must be a folder");
  // A file for each pose, named after it and in the mesh's format.
  declared.folder = output;
  for (const Path& pose : std::span(call.files()).subspan(2))
    declared.paths.push_back(output / (pose.stem() += extension_of(call.files()[1])));
}

Binding checked_binding(const Call& call, const Binding& binding, const Asset& mesh, const WeightOptions& options) {
  if (options.raw) wrong_call("--raw is for a model; a binding has the weights that it was made with");
  if (options.outside == Outside::keep && binding.outside().count > 0 && binding.falloff() != options.falloff)
    wrong_call("the binding was made with another --outside or --falloff; leave them out, or bind again");
  const Points points = mesh.vertices();
  about_file(mesh.path(), [&] { binding.check_mesh(points); });
  // Binding has warned about them already.
  if (options.outside == Outside::error)
    report_outside(call, mesh.path(), binding.outside(), points.rows(), Outside::error);
  return binding.on(options.compute);
}

void run_deform(const Call& call) {
  const WeightOptions options = weight_options(call);
  const Path source = call.files()[0], input = call.files()[1];
  const bool as_folder = !call.outputs().folder.empty();
  if (!as_folder) check_mesh_format(call.output());
  const StoredKind kind = stored_kind(source);
  std::optional<Model> model;
  std::optional<Binding> binding;
  if (kind == StoredKind::binding || (kind == StoredKind::other && extension_of(source) == ".vbb")) {
    binding = load_binding(source);
  } else {
    model = load_model(source);
  }
  std::vector<Points> poses;
  for (const Path& path : std::span(call.files()).subspan(2))
    poses.push_back(read_pose(call, path, model ? model->cage() : binding->cage()));

  if (model && !as_folder) {
    const FileReport report = deform_file(*model, input, poses[0], call.output(), options);
    report_outside(call, input, report.outside, report.point_count, options.outside);
    return call.warn_all(call.output(), report.warnings);
  }
  const Asset mesh(input, options.compute.threads);
  write_sequence(
      call, mesh,
      model ? bind_file(call, *model, mesh, for_deforming(mesh, options))
            : checked_binding(call, *binding, mesh, options),
      [&](int index) { return poses[index]; }, model);
}

}  // namespace

const Command kDeform{"deform",
                      "MODEL|BINDING MESH POSED_CAGE... -o OUT|FOLDER [FLAGS]",
                      "Move a mesh with its cage",
                      3,
                      kAnyNumber,
                      deform_flags,
                      deform_files,
                      run_deform};

}  // namespace vbc::cli
