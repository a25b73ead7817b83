#include "command.hpp"

#include <iostream>

#include "cage/cage_data.hpp"
#include "cpu/threads.hpp"
#include "field/devices.hpp"
#include "io/pose_matching.hpp"
#include "io/text.hpp"

namespace vbc::cli {

using namespace std::string_view_literals;

Call::Call(const cxxopts::ParseResult& parsed) : parsed_(parsed), files_(parsed.unmatched()) {
  compute_ = {static_cast<Device>(choice("device", std::array{"auto"sv, "cpu"sv, "cuda"sv})),
              static_cast<int>(integer("threads", 0, kernels::cpu::kMostThreads))};
  if (compute_.device == Device::cuda) choose_device(Device::cuda);
}

int64_t Call::integer(const std::string& flag, int64_t least, int64_t most) const {
  const std::optional<int64_t> given = io::parse_integer(string(flag));
  if (!given || *given < least || *given > most) {
    wrong_call("--", flag, " must be a whole number from ", least, " to ", most, ", not ", io::quoted(string(flag)));
  }
  return *given;
}

double Call::number(const std::string& flag, double least, double most) const {
  const std::optional<double> given = io::parse_number(string(flag));
  if (!given || !(*given >= least && *given <= most)) {
    wrong_call("--", flag, " must be a number from ", least, " to ", most, ", not ", io::quoted(string(flag)));
  }
  return *given;
}

size_t Call::choice(const std::string& flag, std::span<const std::string_view> names) const {
  const auto found = std::ranges::find(names, string(flag));
  if (found != names.end()) return found - names.begin();
  std::string choices;
  for (const std::string_view name : names) choices += text(choices.empty() ? "" : ", ", name);
  wrong_call("--", flag, " must be one of ", choices, ", not ", io::quoted(string(flag)));
}

Path Call::output(const std::string& flag) const {
  if (!has(flag) || string(flag).empty())
    wrong_call(flag == "output" ? "-o" : "--" + flag, " is missing: say where to write");
  Path path = string(flag);
  std::vector<std::string> inputs = files_;
  for (const cxxopts::KeyValue& given : parsed_.arguments()) {
    if (given.key() == "mesh" || given.key() == "config" || given.key() == "colors") inputs.push_back(given.value());
  }
  for (const std::string& input : inputs) {
    std::error_code missing;
    if (std::filesystem::equivalent(path, input, missing))
      wrong_call(path.string(), " is an input too; write to another file");
  }
  io::check_writable(path);
  return path;
}

void Call::note(const std::string& message) const {
  if (!quiet()) std::cerr << message << '\n';
}

void Call::warn(const Path& path, const std::string& message) {
  std::cerr << "vbc: warning: " << path.string() << ": " << message << '\n';
}

void add_weight_flags(cxxopts::OptionAdder& add) {
  add("raw", "The paper's formula as it stands, jumps included");
  add("outside", "Points outside the cage: extend the motion to them, keep them in place, or error", value("extend"),
      "WHAT");
  add("falloff", "With --outside keep, fade the motion out over this distance, in the cage's units", value("0"), "D");
}

WeightOptions weight_options(const Call& call) {
  const auto outside = static_cast<Outside>(call.choice("outside", std::array{"extend"sv, "error"sv, "keep"sv}));
  if (call.has("falloff") && outside != Outside::keep) wrong_call("--falloff needs --outside keep");
  return {call.is_on("raw"), outside, call.compute(), call.number("falloff", 0, 1e30)};
}

Outside defer_refusal(WeightOptions& options) {
  return std::exchange(options.outside, options.outside == Outside::error ? Outside::extend : options.outside);
}

void report_outside(const Path& path, OutsideReport outside, size_t point_count, Outside policy) {
  const auto count = static_cast<size_t>(outside.count);
  if (count == 0 || (policy == Outside::keep && count < point_count)) return;
  const std::string finding = text(outside.count, " of ", point_count, " points ", outside.count == 1 ? "lies" : "lie",
                                   " outside the cage, by up to ", outside.largest_distance);
  if (policy == Outside::error) fail(path.string(), ": ", finding);
  const bool suggests_keeping = policy != Outside::keep && 10 * count > point_count;
  Call::warn(path, text(finding,
                        2 * count > point_count ? "; are they in the cage's place and units?"
                                                : "; they follow the nearest faces, with weights that can be negative",
                        suggests_keeping ? " (to move only what is in the cage, add --outside keep --falloff D)" : ""));
}

Binding bind_file(const Model& model, const io::MeshFile& mesh, WeightOptions options) {
  const Outside policy = defer_refusal(options);
  Binding binding = io::about_file(mesh.path(), [&] { return model.bind(mesh.data().points(), options); });
  report_outside(mesh.path(), binding.outside(), mesh.data().vertices.size(), policy);
  return binding;
}

Points read_pose(const Path& path, const Cage& cage) {
  const io::MeshFile file(path);
  io::MatchedPose pose = io::about_file(path, [&] { return io::match_pose(cage.data(), file.data()); });
  if (!pose.warning.empty()) Call::warn(path, pose.warning);
  return std::move(pose.vertices);
}

void write_moved(const io::MeshFile& mesh, const Points& vertices, const Points& jacobians, const Path& output) {
  io::write_bytes(output, mesh.moved(vertices, jacobians, output));
  const size_t inverted = mesh.data().cells.empty() ? 0 : io::count_inverted(mesh.data(), io::to_vectors(vertices));
  if (inverted > 0) Call::warn(output, text("the pose leaves ", counted(inverted, "cell", "cells"), " inverted"));
}

void write_posed(const io::MeshFile& mesh, const Binding& binding, const Points& pose, const Path& output,
                 int threads) {
  Points vertices, jacobians;
  binding.deform(pose, vertices, threads);
  if (binding.has_gradients() && mesh.data().has_directions) binding.jacobians(pose, jacobians, threads);
  write_moved(mesh, vertices, jacobians, output);
}

void report_losses(const io::MeshFile& mesh, const Path& output, bool has_jacobians) {
  for (const std::string& loss : mesh.losses(output, has_jacobians)) Call::warn(output, loss);
}

WeightOptions for_deforming(const io::MeshFile& mesh, WeightOptions options) {
  options.gradients |= mesh.data().has_directions;
  return options;
}

}  // namespace vbc::cli
