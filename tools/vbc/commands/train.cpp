#include <iomanip>

#include "cage_making.hpp"
#include "loss_log.hpp"
#include "tuning.hpp"

namespace vbc::cli {
namespace {

void train_flags(cxxopts::OptionAdder& add) {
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
  const Path path = *call.input("config");
  const Settings settings = about_file(path, [&] { return settings_from_json(read_bytes(path), base); });
  call.warn_all(path, idle_settings(settings, base));
  return settings;
}

/// The cage, and the file that errors about it name.
struct Input {
  Path path;
  Cage cage;
  std::optional<Asset> mesh;  // if the cage was made around it
};

Input read_input(const Call& call) {
  if (!call.files().empty()) {
    refuse_cage_flags(call);
    const Path path = call.files()[0];
    const Cage cage = read_cage(path);
    return {path, call.is_on("handles") ? about_file(path, [&] { return cage.with_handles(); }) : cage, {}};
  }
  const Path path = *call.input("mesh");
  MadeCage made = make_cage_around(call, path, {}, true);
  return {path, *made.to_train, std::move(made.mesh)};
}

Trainer start(const Call& call, const Input& input, TrainOptions options) {
  const Cage& cage = input.cage;
  options.settings = read_settings(call, Settings::preset(options.preset, cage.dimension()));
  if (input.mesh) options.mesh = input.mesh->vertices();
  if (call.has("mesh") && !call.files().empty()) {
    options.mesh = Asset(*call.input("mesh"), call.compute().threads).vertices();
    about_file(*call.input("mesh"), [&] { cage.check_points(options.mesh, "the mesh's vertices"); });
  }
  return about_file(input.path, [&] { return Trainer(cage, options); });
}

/// The checkpoint holds the run's settings. Flags may repeat them, but not contradict them.
Trainer resume(const Call& call, const Input& input, const TrainOptions& options) {
  const Cage& cage = input.cage;
  const Path path = *call.input("resume");
  const Model checkpoint = load_model(path);
  return about_file(path, [&] {
    if (!cage.is_same_as(checkpoint.cage())) fail("this checkpoint is for another cage than ", input.path);
    const Settings& stored = checkpoint.settings();
    // Releases retune the presets, so --preset need only name the kind of run that this is.
    const Settings named = read_settings(call, Settings::preset(options.preset, cage.dimension()));
    Settings asked = read_settings(call, stored);
    if (call.has("preset")) asked.simplices.selection = named.simplices.selection;
    // The run has chosen what was left to it.
    if (asked.nodes.sweeps < 0) asked.nodes.sweeps = stored.nodes.sweeps;
    if (asked.optimizer.batch_size == 0) asked.optimizer.batch_size = stored.optimizer.batch_size;
    if (asked.encoding.finest == 0) asked.encoding.finest = stored.encoding.finest;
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

void train_files(const Call& call, Files& files) {
  if (call.files().empty() && !call.has("mesh")) wrong_call("a file is missing: give a cage, or --mesh to make one");
  call.reads(files, {"mesh", "config", "resume", "skeleton"});
  const Path resumed = call.has("resume") ? files.inputs["resume"] : Path();
  declare_model(call, files, resumed);
  files.outputs["output"].continues = resumed;
  if (call.has("log")) files.outputs["log"] = {{call.named("log")}, Content::table};
}

void run_train(const Call& call) {
  const TrainOptions options = read_flags(call);
  const double checkpoint_interval = call.number("checkpoint-every", 0, 1e9);
  const Path output = call.output(), checkpoint = call.output("checkpoint");
  if (const Path earlier = Path(output) += ".checkpoint";
      !call.has("resume") && !checkpoint.empty() && checkpoint != earlier)
    call.warn(earlier, "this checkpoint of an earlier run is left as it is; --resume would continue from it");
  const Input input = read_input(call);
  const Cage& cage = input.cage;
  call.warn_all(input.path, cage.warnings());

  Trainer trainer = call.has("resume") ? resume(call, input, options) : start(call, input, options);
  const ModelInfo before = trainer.model().info();
  call.note(text(cage.dimension(), "D cage of ", cage.vertex_count(), " vertices; using ", before.used_simplices,
                 " of ", before.interior_simplices, before.all_interior_listed ? " interior" : " sampled", " simplices",
                 before.nodes > 0 ? text(" and ", before.nodes, " nodes") : "",
                 before.mirror_axes.empty() ? "" : ", mirrored in " + before.mirror_axes, ", on the ",
                 trainer.device() == Device::cuda ? "GPU" : "CPU"));
  if (before.used_simplices == 0) {
    call.warn(input.path,
              "no simplex fits inside this cage, so its weights are valid but not optimised; adding a vertex or "
              "turning an edge usually helps");
  }

  LossLog log(call.output("log"), before.steps);
  bool owns_checkpoint = call.has("resume") && resolved(*call.input("resume")) == resolved(checkpoint);
  const auto save_checkpoint = [&] {
    if (!checkpoint.empty()) save_model(checkpoint, trainer.checkpoint());
    log.save();
    owns_checkpoint = true;
  };
  const auto save_and_fail = [&](const std::string& cause) {
    save_checkpoint();
    fail(cause, " at step ", trainer.model().info().steps, checkpoint.empty() ? "" : "; to continue, add --resume ",
         checkpoint);
  };
  const ProgressCallback show = call.monitor().keep_training();
  double saved_at = before.train_seconds;
  try {
    const bool finished = trainer.run([&](const Progress& progress) {
      log.add(progress);
      if (progress.seconds >= saved_at + checkpoint_interval) {
        save_checkpoint();
        saved_at = progress.seconds;
      }
      return show(progress);
    });
    if (!finished) save_and_fail("stopped");
  } catch (const TrainingFailed& failure) {
    save_and_fail(text(failure.what(), "; stopped"));
  }
  const Model model = trainer.model();
  save_model(output, model);
  log.save();
  std::error_code ignored;
  if (owns_checkpoint) std::filesystem::remove(checkpoint, ignored);
  call.note(text("wrote ", output, " after ", std::fixed, std::setprecision(1), model.info().train_seconds, " s"));
  if (call.files().empty()) call.note(text("to get its cage for posing: vbc cage ", output, " -o cage.obj"));
}

}  // namespace

const Command kTrain{
    "train",  "[CAGE] -o MODEL [--mesh MESH] [FLAGS]", "Train coordinates for a cage", 0, 1, train_flags, train_files,
    run_train};

}  // namespace vbc::cli
