#include <iomanip>
#include <iostream>

#include "cage/cage_data.hpp"
#include "io/landmarks.hpp"
#include "io/text.hpp"
#include "tuning.hpp"

namespace vbc::cli {
namespace {

void add_flags(cxxopts::OptionAdder& add) {
  add_tuning_flags(add);
  add("cage-out", "The posed cage to write; with several targets, its name gets their numbers", value(), "POSED_CAGE");
  add("cage-only", "Leave the network alone; then -o can be left out");
  add("landmarks", "Each TARGET is a table whose rows are a vertex's index, from 0, and its position");
  add("laplacian", "Weight of the Laplacian term", value("1e-4"), "X");
  add("errors", "Write each vertex's remaining distance, a column a target", value(), "FILE.csv");
}

std::vector<Points> read_targets(const Call& call, const Model& model, const Mesh& mesh, std::vector<int>& landmarks) {
  std::vector<Points> targets;
  for (size_t index = 2; index < call.files().size(); ++index) {
    const Path path = call.files()[index];
    if (call.is_on("landmarks")) {
      io::Landmarks read = io::about_file(
          path, [&] { return io::read_landmarks(io::decode_text(io::read_bytes(path)), mesh.vertices.rows()); });
      if (index > 2 && read.vertices != landmarks)
        fail(path.string(), ": it lists other vertices than ", call.files()[2]);
      landmarks = std::move(read.vertices);
      targets.push_back(std::move(read.positions));
    } else {
      targets.push_back(io::MeshFile(path).data().points());
      if (targets.back().rows() != mesh.vertices.rows()) {
        fail(path.string(), ": the target has ", counted(targets.back().rows(), "vertex", "vertices"),
             ", but the mesh has ", mesh.vertices.rows());
      }
    }
    io::about_file(path, [&] { return model.cage().data().box.to_unit(targets.back(), "the target's vertices"); });
  }
  return targets;
}

std::string error_table(const Points& errors) {
  std::string table;
  for (Eigen::Index index = 0; index < errors.size(); ++index) {
    io::append_number(table, static_cast<float>(errors.data()[index]));
    table += (index + 1) % errors.cols() == 0 ? '\n' : ',';
  }
  return table;
}

void run(const Call& call) {
  ProgressDisplay display(call.quiet());
  auto options = tuning_options<FitOptions>(call, display);
  options.cage_only = call.is_on("cage-only");
  options.laplacian_weight = call.number("laplacian", 0, 1e6);
  const Path output = options.cage_only && !call.has("output") ? Path() : call.output();
  const Path cage_output = call.output("cage-out"), error_output = call.has("errors") ? call.output("errors") : Path();
  io::check_mesh_format(cage_output);
  if (io::extension_of(cage_output) == ".stl")
    wrong_call("--cage-out cannot be an STL file, which would lose the order of the vertices");
  const Model model = load_model(call.files()[0]);
  const Mesh mesh = read_mesh(call.files()[1]);
  const std::vector<Points> targets = read_targets(call, model, mesh, options.landmarks);

  const FitResult result =
      io::about_file(call.files()[1], [&] { return fit(model, mesh.vertices, mesh.triangles, targets, options); });
  display.end_line();
  if (!output.empty()) save_model(output, result.model);
  for (size_t index = 0; index < targets.size(); ++index) {
    Path path = cage_output;
    if (targets.size() > 1)
      path.replace_filename(
          text(path.stem().string(), "_", std::setw(4), std::setfill('0'), index, path.extension().string()));
    io::write_bytes(path, io::encode_mesh(io::polygon_mesh(result.poses[index], model.cage().facets()), path));
  }
  if (!error_output.empty()) io::write_bytes(error_output, error_table(result.errors));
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
                   run};

}  // namespace vbc::cli
