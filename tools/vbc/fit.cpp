#include <iostream>

#include "tuning.hpp"

namespace vbc::cli {
namespace {

void add_flags(cxxopts::OptionAdder& add) {
  add_tuning_flags(add);
  add("cage-out", "The posed cage to write; with several targets, its name gets their numbers", value(), "POSED_CAGE");
  add("cage-only", "Leave the network alone; then -o can be left out");
  add("landmarks", "Each TARGET is a table of a vertex's index, from 0, and its x, y and z");
  add("laplacian", "Weight of the Laplacian term", value("1e-4"), "X");
  add("errors", "Write each vertex's remaining distance, a column a target", value(), "FILE.csv");
}

std::vector<Points> read_targets(const Call& call, const Model& model, const Mesh& mesh, std::vector<int>& landmarks) {
  std::vector<Points> targets;
  for (size_t index = 2; index < call.files().size(); ++index) {
    const Path path = call.files()[index];
    if (call.is_on("landmarks")) {
      Landmarks read = read_landmarks(path, mesh.vertices.rows());
      if (index > 2 && read.vertices != landmarks) fail(path, ": it lists other vertices than ", call.files()[2]);
      landmarks = std::move(read.vertices);
      targets.push_back(std::move(read.positions));
    } else {
      targets.push_back(Asset(path, call.compute().threads).vertices());
      if (targets.back().rows() != mesh.vertices.rows()) {
        fail(path, ": the target has ", counted(targets.back().rows(), "vertex", "vertices"), ", but the mesh has ",
             mesh.vertices.rows());
      }
    }
    about_file(path, [&] { model.cage().check_points(targets.back(), "the target's vertices"); });
  }
  return targets;
}

void declare(const Call& call, Files& files) {
  if (call.has("output") || !call.is_on("cage-only")) declare_model(call, files, call.files()[0]);
  const Path cage = call.named("cage-out");
  check_mesh_format(cage);
  if (extension_of(cage) == ".stl")
    wrong_call("--cage-out cannot be an STL file, which would lose the order of the vertices");
  for (size_t index = 0, count = call.files().size() - 2; index < count; ++index)
    files.outputs["cage-out"].paths.push_back(count > 1 ? numbered(cage, index) : cage);
  if (call.has("errors")) files.outputs["errors"] = {{call.named("errors")}, Content::table};
}

void run(const Call& call) {
  auto options = tuning_options<FitOptions>(call);
  options.cage_only = call.is_on("cage-only");
  options.laplacian_weight = call.number("laplacian", 0, 1e6);
  const Model model = load_model(call.files()[0]);
  const Mesh mesh = read_mesh(call.files()[1]);
  const std::vector<Points> targets = read_targets(call, model, mesh, options.landmarks);

  const FitResult result = keeping_work(call, [&] {
    return about_file(call.files()[1], [&] { return fit(model, mesh.vertices, mesh.triangles, targets, options); });
  });
  if (call.has("output")) save_model(call.output(), result.model);
  for (size_t index = 0; const Path& path : call.outputs("cage-out").paths)
    write_bytes(path, encode_cage(result.poses[index++], model.cage().facets(), path));
  if (call.has("errors")) write_table(call.output("errors"), result.errors);
  if (!options.cage_only && !result.improved())
    call.warn(call.output(), "training gained nothing over the cage alone, so these are the input's coordinates");
  call.monitor().end_line();
  if (call.quiet()) return;
  std::cout << "mean distance from the target\n  before (rotation, scale and translation): " << result.rigid_error
            << "\n  after fitting the cage: " << result.cage_only_error << '\n';
  if (!options.cage_only) std::cout << "  after fitting cage and coordinates: " << result.final_error << '\n';
}

}  // namespace

const Command kFit{"fit",
                   "MODEL MESH TARGET... -o MODEL2 --cage-out POSED_CAGE [FLAGS]",
                   "Find the posed cage and coordinates that reach a target",
                   3,
                   kAnyNumber,
                   add_flags,
                   declare,
                   run};

}  // namespace vbc::cli
