#include <iomanip>

#include "cage/symmetry.hpp"
#include "cage_making.hpp"
#include "field/devices.hpp"
#include "progress.hpp"
#include "train/setting_table.hpp"

namespace vbc::cli {
namespace {

void add_flags(cxxopts::OptionAdder& add) {
  add("o,output", "The model file to write", value(), "MODEL");
  add("mesh", "The mesh that will be deformed; without a cage, one is made around it", value(), "MESH");
  add("handles", "Make control points of the vertices inside the cage that no face has");
  add("energy", "wtv (weighted total variation), tv or dirichlet", value("wtv"), "NAME");
  add("preset", "fast, draft (no training) or paper", value("fast"), "NAME");
  add("steps", "Training steps, in place of the preset's; 0 saves the untrained model", value(), "N");
  add("seed", "Seed of the random numbers", value("0"), "N");
  add("config", "Settings that differ from the preset's", value(), "FILE.json");
  add("resume", "Continue the run that saved this checkpoint", value(), "CHECKPOINT");
  add("checkpoint-every", "Seconds between checkpoints, saved as MODEL.checkpoint", value("60"), "SECONDS");
  add("log", "Write the loss curve", value(), "FILE.csv");
  add_cage_flags(add);
}

TrainOptions read_flags(const Call& call) {
  TrainOptions options;
  options.energy = static_cast<Energy>(call.choice("energy", kEnergyNames));
  options.preset = static_cast<Preset>(call.choice("preset", kPresetNames));
  options.seed = call.integer("seed", 0, INT64_MAX);
  options.compute = call.compute();
  if (call.has("steps")) options.steps = call.integer("steps", 0, kMaxSteps);
  return options;
}

Settings read_settings(const Call& call, const Settings& base) {
  if (!call.has("config")) return base;
  const Path path = call.string("config");
  return io::about_file(path, [&] { return settings_from_json(io::read_bytes(path), base); });
}

/// The cage, and the file that errors about it name.
struct Input {
  Path path;
  Cage cage;
  std::optional<io::MeshFile> mesh;  // if the cage was made around it
};

Input read_input(const Call& call) {
  if (!call.files().empty()) {
    refuse_cage_flags(call);
    const Path path = call.files()[0];
    const Cage cage = read_cage(path);
    return {path, call.is_on("handles") ? io::about_file(path, [&] { return cage.with_handles(); }) : cage, {}};
  }
  const Path path = call.string("mesh");
  MadeCage made = make_cage_around(call, path);
  return {path, io::about_file(path, [&] { return made.cage.to_cage(); }), std::move(made.mesh)};
}

Trainer start(const Call& call, const Input& input, TrainOptions options) {
  const Cage& cage = input.cage;
  options.settings = read_settings(call, Settings::preset(options.preset, cage.dimension()));
  if (input.mesh) options.mesh = input.mesh->data().points();
  if (call.has("mesh") && !call.files().empty()) {
    options.mesh = io::MeshFile(call.string("mesh"), call.compute().threads).data().points();
    io::about_file(call.string("mesh"), [&] { cage.data().box.check(options.mesh, "the mesh's vertices"); });
  }
  constexpr int kSlowToPrepare = 1000;
  if (cage.vertex_count() >= kSlowToPrepare)
    call.note(text("choosing simplices for ", cage.vertex_count(), " cage vertices"));
  return io::about_file(input.path, [&] { return Trainer(cage, options); });
}

/// The checkpoint holds the run's settings. Flags may repeat them, but not contradict them.
Trainer resume(const Call& call, const Input& input, const TrainOptions& options) {
  const Cage& cage = input.cage;
  const Path path = call.string("resume");
  const Model checkpoint = load_model(path);
  return io::about_file(path, [&] {
    const auto same = [](const auto& a, const auto& b) {
      return a.rows() == b.rows() && a.cols() == b.cols() && a == b;
    };
    const Faces& facets = checkpoint.cage().facets();
    if (!same(cage.vertices(), checkpoint.cage().vertices()) ||
        !(same(cage.facets(), facets) || same(with_symmetric_quads(cage).facets(), facets))) {
      fail("this checkpoint is for another cage than ", input.path.string());
    }
    const Settings& stored = checkpoint.settings();
    // Releases retune the presets, so --preset need only name the kind of run that this is.
    const Settings named = read_settings(call, Settings::preset(options.preset, cage.dimension()));
    Settings asked = read_settings(call, stored);
    if (call.has("preset")) asked.simplices.selection = named.simplices.selection;
    asked.optimizer.steps = options.steps.value_or(stored.optimizer.steps);
    if (settings_to_json(asked) != settings_to_json(stored) ||
        (call.has("seed") && options.seed != checkpoint.info().seed) ||
        (call.has("energy") && options.energy != checkpoint.energy())) {
      fail(
          "this checkpoint has other settings than the flags give; leave out --energy, --preset, --steps, --seed and "
          "--config");
    }
    return Trainer(checkpoint, call.compute());
  });
}

void run(const Call& call) {
  if (call.files().empty() && !call.has("mesh")) wrong_call("a file is missing: give a cage, or --mesh to make one");
  const TrainOptions options = read_flags(call);
  const double checkpoint_interval = call.number("checkpoint-every", 0, 1e9);
  const Path output = call.output(), checkpoint = output.string() + ".checkpoint";
  const Path log = call.has("log") ? call.output("log") : Path();
  const Input input = read_input(call);
  const Cage& cage = input.cage;
  for (const std::string& warning : cage.warnings()) Call::warn(input.path, warning);

  catch_interrupts();
  Trainer trainer = call.has("resume") ? resume(call, input, options) : start(call, input, options);
  const ModelInfo before = trainer.model().info();
  call.note(text(cage.dimension(), "D cage of ", cage.vertex_count(), " vertices; using ", before.used_simplices,
                 " of ", before.interior_simplices, before.all_interior_listed ? " interior" : " sampled", " simplices",
                 before.nodes > 0 ? text(" and ", before.nodes, " nodes") : "",
                 before.mirror_axes.empty() ? "" : ", mirrored in " + before.mirror_axes, ", on the ",
                 choose_device(call.compute().device) == Device::cuda ? "GPU" : "CPU"));
  if (before.used_simplices == 0) {
    Call::warn(input.path,
               "no simplex fits inside this cage, so its weights are valid but not optimised; adding a vertex or "
               "turning an edge usually helps");
  }

  ProgressDisplay display(call.quiet());
  std::string curve = "step,loss,seconds\n";
  double saved_at = before.train_seconds;
  bool owns_checkpoint =
      call.has("resume") && Path(call.string("resume")).lexically_normal() == checkpoint.lexically_normal();
  const bool finished = trainer.run([&](const Progress& progress) {
    display.show(progress);
    curve += text(progress.step, ",", progress.loss, ",", progress.seconds, "\n");
    if (progress.seconds >= saved_at + checkpoint_interval) {
      save_model(checkpoint, trainer.checkpoint());
      saved_at = progress.seconds;
      owns_checkpoint = true;
    }
    return !interrupted();
  });
  display.end_line();
  const Model model = finished ? trainer.model() : trainer.checkpoint();
  save_model(finished ? output : checkpoint, model);
  if (!log.empty()) io::write_bytes(log, curve);
  if (!finished) fail("stopped at step ", model.info().steps, "; to continue, add --resume ", checkpoint.string());
  std::error_code ignored;
  if (owns_checkpoint) std::filesystem::remove(checkpoint, ignored);
  call.note(
      text("wrote ", output.string(), " after ", std::fixed, std::setprecision(1), model.info().train_seconds, " s"));
  if (call.files().empty()) call.note(text("to get its cage for posing: vbc cage ", output.string(), " -o cage.obj"));
}

}  // namespace

const Command kTrain{"train", "[CAGE] -o MODEL [--mesh MESH] [FLAGS]", "Train coordinates for a cage", 0, 1, add_flags,
                     run};

}  // namespace vbc::cli
