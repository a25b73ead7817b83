#include <iomanip>
#include <iostream>

#include "rigging.hpp"
#include "vbc/learn.hpp"

namespace vbc::cli {
namespace {

void pose_flags(cxxopts::OptionAdder& add) {
  add("o,output", "The posed cage to write; for several frames, its name gets their numbers", value(), "POSED_CAGE");
  add("pins", "A table of points or joints, and where they go", value(), "PINS.csv");
  add("from", "The pose to make more rigid, or with --pins to start from", value(), "POSED_CAGE");
  add("rigid", "From 0, which changes nothing, to 1", value("0.5"), "X");
  add_clip_flags(add);
  add("live", "Answer each table on standard input, ended by an empty line, with a line of the cage's coordinates");
}

bool has_binding(const Call& call) { return stored_kind(call.files()[0]) == StoredKind::binding; }

/// A binding's clip has its own count, unless one is given.
std::vector<Points> play_binding(const Call& call, const Binding& binding) {
  if (call.has("clip")) {
    const int frames = call.has("frames") ? clip_frames(call) : 0;
    return about_file(call.files()[0], [&] { return play_clip(binding, call.string("clip"), frames); });
  }
  const Path table = call.named("pins");
  const PinMotion poses = read_pins(table);
  return about_file(table, [&] { return play_joints(binding, poses); });
}

void pose_files(const Call& call, Files& files) {
  if (has_binding(call)) {
    if (call.files().size() > 1 || call.has("from") || call.has("rigid") || call.is_on("live") ||
        call.has("pins") == call.has("clip"))
      wrong_call("a binding takes no mesh, and either --pins or --clip; all else needs the model");
    call.reads(files, {"pins"});
    return declare_cages(call, files, "output", play_binding(call, load_binding(call.files()[0])).size());
  }
  const int sources = int{call.has("pins")} + int{call.has("clip")} + int{call.is_on("live")};
  if (sources > 1 || (sources == 0 && !call.has("from")))
    refuse_without_clip(call, "give one of --pins, --clip, --from and --live");
  if (call.has("clip") && call.files().size() < 2) wrong_call("a file is missing: --clip needs the rigged mesh");
  if (sources > 0 && call.has("rigid")) wrong_call("--rigid is for --from alone; pins always keep the shape rigid");
  call.reads(files, {"pins", "from"});
  if (call.is_on("live")) return;
  const size_t frames =
      call.has("pins") ? read_pins(files.inputs["pins"]).frames.size() : std::max(clip_frames(call), 1);
  declare_cages(call, files, "output", frames);
}

Poser prepare_poser(const Call& call, const Model& model) {
  if (call.files().size() == 1) return Poser(model, {}, {}, call.compute());
  const Mesh mesh = read_mesh(call.files()[1]);
  return about_file(call.files()[1], [&] { return Poser(model, mesh.vertices, mesh.triangles, call.compute()); });
}

bool are_same(const Pins& one, const Pins& other) {
  return one.parents == other.parents && one.rest.rows() == other.rest.rows() && one.rest.cols() == other.rest.cols() &&
         one.rest == other.rest;
}

/// For an editor, which keeps this process while a user drags. A bad table gets a line that starts with "error".
void answer_tables(Poser& poser) {
  Pins pins;
  std::string table;
  for (std::string line; std::getline(std::cin, line);) {
    if (!line.empty() && line != "\r") {
      (table += line) += '\n';
      continue;
    }
    try {
      const PinMotion motion = parse_pins(std::exchange(table, {}));
      if (!are_same(pins, motion.pins)) poser.set_pins(motion.pins);
      pins = motion.pins;
      for (const double coordinate : poser.follow(motion.frames[0]).reshaped<Eigen::RowMajor>())
        std::cout << std::setprecision(10) << coordinate << ' ';
    } catch (const Error& error) {
      std::cout << "error: " << error.what();
    }
    std::cout << '\n' << std::flush;
  }
}

void follow_pins(const Call& call, const Path& source, const PinMotion& motion, const Cage& cage, Poser& poser) {
  about_file(source, [&] { poser.set_pins(motion.pins); });
  const Phase phase("posing");
  std::vector<Points> poses;
  Poser::Fault worst;
  size_t worst_frame = 0, faulty = 0;
  call.warn_all(source, poser.warnings());  // those about the pins themselves
  for (const PinTargets& frame : motion.frames) {
    phase.reach(poses.size(), motion.frames.size());
    poses.push_back(about_file(source, [&] { return poser.follow(frame); }));
    const Poser::Fault fault = poser.fault();
    faulty += fault.size > 0 ? 1 : 0;
    if (fault.size > worst.size) std::tie(worst, worst_frame) = std::pair(fault, poses.size() - 1);
  }
  if (faulty > 0) {
    call.warn(source, poses.size() == 1 ? worst.sentence
                                        : text(counted(faulty, "frame goes", "frames go"), " wrong, of ", poses.size(),
                                               ". In the worst, frame ", worst_frame, ", ", worst.sentence));
  }
  write_cages(call, "output", cage, poses);
}

void run_pose(const Call& call) {
  if (has_binding(call)) {
    const Binding binding = load_binding(call.files()[0]);
    return write_cages(call, "output", binding.cage(), play_binding(call, binding));
  }
  const double rigidity = call.number("rigid", 0, 1);
  const Model model = load_model(call.files()[0]);
  const Cage& cage = model.cage();
  const std::optional<Points> from =
      call.has("from") ? std::optional(read_pose(call, *call.input("from"), cage)) : std::nullopt;
  Poser poser = prepare_poser(call, model);
  if (from) poser.start_from(*from);
  if (call.is_on("live")) return answer_tables(poser);
  if (call.has("clip")) {
    const Path rigged = call.files()[1];
    return follow_pins(call, rigged, sample_clip_joints(Asset(rigged), call.string("clip"), clip_frames(call)), cage,
                       poser);
  }
  mention_clips(call);
  if (const auto pins = call.input("pins")) return follow_pins(call, *pins, read_pins(*pins), cage, poser);
  write_cages(call, "output", cage, {poser.stiffen(*from, rigidity)});
}

}  // namespace

const Command kPose{
    "pose",
    "MODEL [MESH]|BINDING.vbb --pins PINS.csv | --clip NAME | --from POSED_CAGE [--rigid X] -o POSED_CAGE",
    "Find the cage that poses a shape by pins or bones, and keeps it rigid",
    1,
    2,
    pose_flags,
    pose_files,
    run_pose};

}  // namespace vbc::cli
