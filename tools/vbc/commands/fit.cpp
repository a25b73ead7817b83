#include <iomanip>
#include <iostream>

#include "rigging.hpp"
#include "tuning.hpp"

namespace vbc::cli {
namespace {

void fit_flags(cxxopts::OptionAdder& add) {
  add_tuning_flags(add);
  add("cage-out", "The posed cage to write; with several targets, its name gets their numbers", value(), "POSED_CAGE");
  add_clip_flags(add);
  add("cage-only", "Leave the network alone; then -o can be left out");
  add("landmarks", "Each TARGET is a table of a vertex's index, from 0, and its x, y and z");
  add("laplacian", "Weight of the Laplacian term", value("1e-4"), "X");
  add("errors", "Write each vertex's remaining distance, a column a target", value(), "FILE.csv");
}

Sequence held(std::vector<Points> frames) {
  const auto count = static_cast<int>(frames.size());
  return Sequence(count, [all = std::move(frames)](int index) { return all[index]; });
}

Sequence read_targets(const Call& call, const Model& model, const Mesh& mesh, std::vector<int>& landmarks) {
  if (call.has("clip")) return clip_sequence(Asset(call.files()[1]), call.string("clip"), clip_frames(call));
  mention_clips(call);
  const std::vector<Path> paths = in_numbered_order(std::span(call.files()).subspan(2));
  if (!call.is_on("landmarks")) {
    Sequence frames = read_frames(paths, mesh, call.compute().threads);
    for (int index = 0; const Path& path : paths) {
      about_file(path, [&] { model.cage().check_points(frames.at(index), "the target's vertices"); });
      index += count_frames(path);
    }
    return frames;
  }
  std::vector<Points> targets;
  for (const Path& path : paths) {
    Landmarks read = read_landmarks(path, mesh.vertices.rows());
    if (!targets.empty() && read.vertices != landmarks) fail(path, ": it lists other vertices than ", paths[0]);
    about_file(path, [&] { model.cage().check_points(read.positions, "the target's vertices"); });
    landmarks = std::move(read.vertices);
    targets.push_back(std::move(read.positions));
  }
  return held(std::move(targets));
}

void fit_files(const Call& call, Files& files) {
  if (call.has("clip") && (call.files().size() > 2 || call.is_on("landmarks")))
    wrong_call("--clip gives the targets, so there can be no others");
  if (!call.has("clip") && call.files().size() < 3) refuse_without_clip(call, "a file is missing: give a target");
  if (call.has("output") || !call.is_on("cage-only")) declare_model(call, files, call.files()[0]);
  size_t frames = clip_frames(call);
  for (const Path& path : std::span(call.files()).subspan(2)) frames += count_frames(path);
  declare_cages(call, files, "cage-out", frames);
  if (call.has("errors")) files.outputs["errors"] = {{call.named("errors")}, Content::table};
}

void run_fit(const Call& call) {
  auto options = tuning_options<FitOptions>(call);
  options.cage_only = call.is_on("cage-only");
  options.laplacian_weight = call.number("laplacian", 0, 1e6);
  const Model model = load_model(call.files()[0]);
  const Mesh mesh = read_mesh(call.files()[1]);
  options.keeps_errors = call.has("errors");
  const Sequence targets = read_targets(call, model, mesh, options.landmarks);

  const FitResult result = keeping_work(call, [&] {
    return about_file(call.files()[1], [&] { return fit(model, mesh.vertices, mesh.triangles, targets, options); });
  });
  if (call.has("output")) save_model(call.output(), result.model);
  write_cages(call, "cage-out", model.cage(), result.poses);
  if (call.has("errors")) write_table(call.output("errors"), result.errors);
  if (!options.cage_only && !result.improved())
    call.warn(call.output(), "training gained nothing over the cage alone, so these are the input's coordinates");
  call.monitor().end_line();
  if (call.quiet()) return;
  std::cout << "mean distance from the target\n  before (rotation, scale and translation): " << result.rigid_error
            << "\n  after fitting the cage: " << result.cage_only_error << '\n';
  if (!options.cage_only) std::cout << "  after fitting cage and coordinates: " << result.final_error << '\n';
  const double size = (mesh.vertices.colwise().maxCoeff() - mesh.vertices.colwise().minCoeff()).maxCoeff();
  for (const auto& [name, error] :
       {std::pair("root mean square", result.rms_error), std::pair("worst", result.worst_error)})
    std::cout << name << " error: " << error << ", or " << text(std::setprecision(2), 100 * error / size)
              << "% of the mesh's size\n";
}

}  // namespace

const Command kFit{"fit",
                   "MODEL MESH TARGET...|CACHE|--clip NAME -o MODEL2 --cage-out POSED_CAGE [FLAGS]",
                   "Find the posed cage and coordinates that reach a target",
                   2,
                   kAnyNumber,
                   fit_flags,
                   fit_files,
                   run_fit};

}  // namespace vbc::cli
