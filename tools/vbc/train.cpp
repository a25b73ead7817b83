#include <iomanip>

#include "cage/symmetry.hpp"
#include "command.hpp"
#include "field/devices.hpp"
#include "progress.hpp"
#include "train/setting_table.hpp"

namespace vbc::cli {
namespace {

void add_flags(cxxopts::OptionAdder& add) {
  add("o,output", "The model file to write", value(), "MODEL");
  add("mesh", "A mesh whose vertices the simplices must cover", value(), "MESH");
  add("energy", "wtv (weighted total variation), tv or dirichlet", value("wtv"), "NAME");
  add("preset", "fast, draft (no training) or paper", value("fast"), "NAME");
  add("steps", "Training steps, in place of the preset's; 0 saves the untrained model", value(), "N");
  add("seed", "Seed of the random numbers", value("0"), "N");
  add("config", "Settings that differ from the preset's", value(), "FILE.json");
  add("resume", "Continue the run that saved this checkpoint", value(), "CHECKPOINT");
  add("checkpoint-every", "Seconds between checkpoints, saved as MODEL.checkpoint", value("60"), "SECONDS");
  add("log", "Write the loss curve", value(), "FILE.csv");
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

Trainer start(const Call& call, const Cage& cage, TrainOptions options) {
  options.settings = read_settings(call, Settings::preset(options.preset, cage.dimension()));
  if (call.has("mesh")) {
    options.mesh = io::MeshFile(call.string("mesh"), call.compute().threads).data().points();
    io::about_file(call.string("mesh"), [&] { cage.data().box.check(options.mesh, "the mesh's vertices"); });
  }
  constexpr int kSlowToPrepare = 1000;
  if (cage.vertex_count() >= kSlowToPrepare)
    call.note(text("choosing simplices for ", cage.vertex_count(), " cage vertices"));
  return io::about_file(call.files()[0], [&] { return Trainer(cage, options); });
}

/// The checkpoint holds the run's settings. Flags may repeat them, but not contradict them.
Trainer resume(const Call& call, const Cage& cage, const TrainOptions& options) {
  const Path path = call.string("resume");
  const Model checkpoint = load_model(path);
  return io::about_file(path, [&] {
    const auto same = [](const auto& a, const auto& b) {
      return a.rows() == b.rows() && a.cols() == b.cols() && a == b;
    };
    const Faces& facets = checkpoint.cage().facets();
    if (!same(cage.vertices(), checkpoint.cage().vertices()) ||
        !(same(cage.facets(), facets) || same(with_symmetric_quads(cage).facets(), facets))) {
      fail("this checkpoint is for another cage than ", call.files()[0]);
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
  const TrainOptions options = read_flags(call);
  const double checkpoint_interval = call.number("checkpoint-every", 0, 1e9);
  const Path output = call.output(), checkpoint = output.string() + ".checkpoint";
  const Path log = call.has("log") ? call.output("log") : Path();
  const Cage cage = read_cage(call.files()[0]);
  for (const std::string& warning : cage.warnings()) Call::warn(call.files()[0], warning);

  catch_interrupts();
  Trainer trainer = call.has("resume") ? resume(call, cage, options) : start(call, cage, options);
  const ModelInfo before = trainer.model().info();
  call.note(text(cage.dimension(), "D cage of ", cage.vertex_count(), " vertices; using ", before.used_simplices,
                 " of ", before.interior_simplices, before.all_interior_listed ? " interior" : " sampled", " simplices",
                 before.nodes > 0 ? text(" and ", before.nodes, " nodes") : "",
                 before.mirror_axes.empty() ? "" : ", mirrored in " + before.mirror_axes, ", on the ",
                 choose_device(call.compute().device) == Device::cuda ? "GPU" : "CPU"));
  if (before.used_simplices == 0) {
    Call::warn(call.files()[0],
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
}

}  // namespace

const Command kTrain{"train", "CAGE -o MODEL [FLAGS]", "Train coordinates for a cage", 1, 1, add_flags, run};

}  // namespace vbc::cli
