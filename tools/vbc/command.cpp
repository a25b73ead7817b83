#include "command.hpp"

namespace vbc::cli {

using namespace std::string_view_literals;

Call::Call(const cxxopts::ParseResult& parsed, Monitor& monitor) : parsed_(parsed), monitor_(monitor) {
  for (const std::string& word : parsed.unmatched()) files_.arguments.push_back(to_path(word));
  compute_.threads = static_cast<int>(integer("threads", 0, kMostThreads));
  const std::string device = string("device");
  const std::optional<int64_t> gpu = device.starts_with("cuda:") ? parse_integer(device.substr(5)) : std::nullopt;
  if (gpu && *gpu >= 0 && *gpu <= INT_MAX) {
    compute_.device = Device::cuda;
    compute_.gpu = static_cast<int>(*gpu);
  } else {
    compute_.device = static_cast<Device>(choice("device", std::array{"auto"sv, "cpu"sv, "cuda"sv}));
  }
  check_device(compute_);
}

int64_t Call::integer(const std::string& flag, int64_t least, int64_t most) const {
  const std::optional<int64_t> given = parse_integer(string(flag));
  if (!given || *given < least || *given > most) {
    wrong_call("--", flag, " must be a whole number from ", least, " to ", most, ", not ", quote(string(flag)),
               given && *given > most ? ", which is past the limit" : "");
  }
  return *given;
}

double Call::number(const std::string& flag, double least, double most) const {
  const std::optional<double> given = parse_number(string(flag));
  if (!given || !(*given >= least && *given <= most)) {
    wrong_call("--", flag, " must be a number from ", least, " to ", most, ", not ", quote(string(flag)));
  }
  return *given;
}

size_t Call::choice(const std::string& flag, std::span<const std::string_view> names) const {
  const auto found = std::ranges::find(names, string(flag));
  if (found != names.end()) return found - names.begin();
  std::string choices;
  for (const std::string_view name : names) choices += text(choices.empty() ? "" : ", ", name);
  wrong_call("--", flag, " must be one of ", choices, ", not ", quote(string(flag)));
}

Path Call::named(const std::string& flag) const {
  if (!has(flag) || string(flag).empty())
    wrong_call(flag == "output" ? "-o" : text("--", flag), " is missing: say where to write");
  return to_path(string(flag));
}

void Call::reads(Files& files, std::initializer_list<const char*> flags) const {
  for (const char* flag : flags) {
    if (has(flag)) files.inputs[flag] = to_path(string(flag));
  }
}

void Call::declare_files(void (*declare)(const Call&, Files&)) {
  Files files{files_.arguments, {}, {}};
  if (declare != nullptr) declare(*this, files);
  if (has("profile")) files.outputs["profile"] = {{named("profile")}, Content::report};
  const Stage stage("writing a file");  // each output is tried
  files.check();
  files_ = std::move(files);
}

std::optional<Path> Call::input(const std::string& flag) const {
  return has(flag) ? std::optional(files_.inputs.at(flag)) : std::nullopt;
}

Path Call::output(const std::string& name) const {
  return files_.outputs.contains(name) ? outputs(name).paths[0] : Path();
}

void Call::note(const std::string& message) const {
  if (!quiet()) monitor_.say(message);
}

void Call::warn(const Path& path, const std::string& message) const {
  monitor_.say(text("vbc: warning: ", path, ": ", message));
}

void Call::warn_all(const Path& path, const Warnings& messages) const {
  for (const std::string& message : messages) warn(path, message);
}

void add_weight_flags(cxxopts::OptionAdder& add) {
  add("raw", "The paper's formula as it stands, jumps included; for --preset paper");
  add("outside", "Points outside the cage: extend the motion to them, keep them in place, or error", value("extend"),
      "WHAT");
  add("falloff", "With --outside keep, fade the motion out over this distance, in the cage's units", value("0"), "D");
}

WeightOptions weight_options(const Call& call) {
  const auto outside = static_cast<Outside>(call.choice("outside", std::array{"extend"sv, "error"sv, "keep"sv}));
  if (call.has("falloff") && outside != Outside::keep) wrong_call("--falloff needs --outside keep");
  return {call.is_on("raw"), outside, call.compute(), call.number("falloff", 0, 1e30)};
}

void report_outside(const Call& call, const Path& path, OutsideReport outside, size_t point_count, Outside policy) {
  const auto count = static_cast<size_t>(outside.count);
  if (count == 0 || (policy == Outside::keep && count < point_count)) return;
  const std::string finding = describe_outside(outside, point_count);
  if (policy == Outside::error) fail(path, ": ", finding);
  const bool suggests_keeping = policy != Outside::keep && 10 * count > point_count;
  call.warn(path, text(finding,
                       2 * count > point_count ? "; are they in the cage's place and units?"
                                               : "; they follow the nearest faces, with weights that can be negative",
                       suggests_keeping ? " (to move only what is in the cage, add --outside keep --falloff D)" : ""));
}

Binding bind_points(const Call& call, const Model& model, const Path& path, const Points& points,
                    WeightOptions options) {
  const Outside policy = options.outside;
  if (policy == Outside::error) options.outside = Outside::extend;  // report_outside has the fuller message
  Binding binding = about_file(path, [&] { return model.bind(points, options); });
  report_outside(call, path, binding.outside(), points.rows(), policy);
  return binding;
}

Binding bind_file(const Call& call, const Model& model, const Asset& mesh, const WeightOptions& options) {
  return bind_points(call, model, mesh.path(), mesh.vertices(), options).on(options.compute);
}

WeightOptions for_deforming(const Asset& mesh, WeightOptions options) {
  options.gradients |= mesh.has_directions();
  return options;
}

Points read_pose(const Call& call, const Path& path, const Cage& cage) {
  Warnings warnings;
  Points pose = vbc::read_pose(path, cage, warnings);
  call.warn_all(path, warnings);
  return pose;
}

void declare_cages(const Call& call, Files& files, const std::string& flag, size_t count) {
  const Path cage = call.named(flag);
  check_mesh_format(cage);
  if (extension_of(cage) == ".stl")
    wrong_call(flag == "output" ? "-o" : "--" + flag,
               " cannot be an STL file, which would lose the order of the vertices");
  for (size_t index = 0; index < count; ++index)
    files.outputs[flag].paths.push_back(count > 1 ? numbered(cage, index) : cage);
  if (count > 1) files.outputs[flag].next = numbered(cage, count);
}

/// If it is stopped or fails among the files of an earlier run, it says where the new ones end.
static void write_series(const Call& call, const std::vector<Path>& paths,
                         const std::function<std::string(size_t, const Path&)>& bytes_of) {
  for (size_t index = 0; index < paths.size(); ++index) {
    try {
      write_bytes(paths[index], bytes_of(index, paths[index]));
    } catch (...) {
      if (index > 0)
        call.warn(paths[index - 1], "the new files end with this one; any later ones are from an earlier run");
      throw;
    }
  }
}

void write_cages(const Call& call, const std::string& flag, const Cage& cage, const std::vector<Points>& poses) {
  write_series(call, call.outputs(flag).paths,
               [&](size_t index, const Path& path) { return encode_cage(poses[index], cage.facets(), path); });
}

void write_sequence(const Call& call, const Asset& mesh, const Binding& binding,
                    const std::function<Points(int)>& pose_at, const std::optional<Model>& model) {
  const Files::Output& output = call.outputs();
  const auto count = static_cast<int>(output.paths.size());
  const Phase phase("writing the posed meshes");
  if (count > 2) {
    // A pose from the middle has numbers of the usual length, which the rest pose may not.
    Warnings ignored;
    const size_t size = mesh.posed(binding, pose_at(count / 2), output.paths[0], ignored).size();
    call.note(text("writing ", count, " files, about ", require_room(output, size), " in all"));
  }
  if (!output.folder.empty()) make_folder(output.folder);
  write_series(call, output.paths, [&](size_t index, const Path& path) {
    phase.reach(index, count);
    Warnings warnings;
    const Points pose = pose_at(static_cast<int>(index));
    std::function<Points(const Points&)> deform;
    WeightOptions options = weight_options(call);
    if (options.outside == Outside::error) options.outside = Outside::extend;
    if (model) deform = [&](const Points& joints) { return model->bind(joints, options).deform(pose); };
    std::string bytes = mesh.posed(binding, pose, path, warnings, deform);
    call.warn_all(path, warnings);
    return bytes;
  });
  call.warn_all(output.paths[0], mesh.losses(output.paths[0], binding.has_gradients()));
}

}  // namespace vbc::cli
