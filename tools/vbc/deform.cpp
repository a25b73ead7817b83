#include <map>
#include <numeric>
#include <variant>

#include "cage/cage_data.hpp"
#include "command.hpp"
#include "cpu/threads.hpp"
#include "field/binding_data.hpp"
#include "field/exterior.hpp"
#include "io/binary_ply.hpp"
#include "io/safetensors.hpp"

namespace vbc::cli {
namespace {

void add_flags(cxxopts::OptionAdder& add) {
  add("o,output", "The deformed mesh to write; with several poses, a folder", value(), "OUT|FOLDER");
  add_weight_flags(add);
}

bool writes_folder(const Call& call) {
  const Path output = call.has("output") ? call.string("output") : "";
  std::error_code unknown;
  return call.files().size() > 3 || (!output.empty() && !io::names_mesh_format(output) &&
                                     (!output.has_filename() || std::filesystem::is_directory(output, unknown)));
}

/// A file for each pose, named after it and in the mesh's format.
std::vector<Path> outputs_in_folder(const Call& call) {
  if (!call.has("output") || call.string("output").empty()) wrong_call("-o is missing: say where to write");
  const Path folder = call.string("output");
  if (io::names_mesh_format(folder)) wrong_call("with several poses, -o must be a folder");
  std::map<Path, std::string> claims;
  for (const std::string& input : call.files())
    claims.emplace(io::resolved(input), input + " is an input too; write to another folder");
  std::vector<Path> outputs;
  for (const Path pose : std::span(call.files()).subspan(2)) {
    const Path& output = outputs.emplace_back(folder / (pose.stem() += io::extension_of(call.files()[1])));
    const auto [claim, is_new] =
        claims.emplace(io::resolved(output), "two poses would both be written to " + output.string());
    if (!is_new) wrong_call(claim->second);
  }
  return outputs;
}

std::variant<Model, Binding> load_model_or_binding(const Path& path) {
  return io::about_file(path, [&]() -> std::variant<Model, Binding> {
    const std::string bytes = io::read_bytes(path);
    const bool is_binding =
        io::TensorReader(bytes, io::extension_of(path) == ".vbb" ? "binding" : "model").get("format") == "vbc-binding";
    if (is_binding) return deserialize_binding(bytes);
    return deserialize_model(bytes);
  });
}

/// For one pose, each thread binds and moves a block of points at a time, so their weights never take much memory.
/// get(first, count) gives a block's points, and set(first, points, jacobians) takes them back.
template <class Get, class Set>
void move_in_blocks(const Model& model, const Points& pose, const Path& path, size_t count, WeightOptions options,
                    const Get& get, const Set& set) {
  constexpr size_t kBlock = 1 << 16;
  const Outside policy = defer_refusal(options);
  const int threads = options.compute.threads;
  // The model's first use does work that all threads should share. So should a mesh of few blocks.
  (void)model.bind(Points(), options);
  const bool side_by_side = count > kBlock * 3 * kernels::cpu::thread_count(threads);
  if (side_by_side) options.compute.threads = 1;
  std::vector<OutsideReport> reports((count + kBlock - 1) / kBlock);
  io::about_file(path, [&] {
    kernels::cpu::parallel_runs(count, kBlock, side_by_side ? threads : 1, [&](size_t first, size_t last) {
      Points points = get(first, last - first);
      model.cage().data().box.check(points, "the points", first);
      const Binding block = model.bind(points, options);
      reports[first / kBlock] = block.outside();
      block.deform(pose, points, options.compute.threads);
      Points jacobians;
      if (options.gradients) block.jacobians(pose, jacobians, options.compute.threads);
      set(first, points, jacobians);
    });
  });
  report_outside(path, std::accumulate(reports.begin(), reports.end(), OutsideReport(), merged), count, policy);
}

void deform_once(const Model& model, const Path& path, const Points& pose, const Path& output, WeightOptions options) {
  io::check_mesh_format(path);
  std::string bytes = io::about_file(path, [&] { return io::read_bytes(path); });
  if (io::extension_of(path) == ".ply" && io::extension_of(output) == ".ply" &&
      io::about_file(path, [&] { return io::BinaryPly::can_move(bytes); })) {
    io::BinaryPly mesh = io::about_file(path, [&] { return io::BinaryPly(std::move(bytes)); });
    options.gradients = mesh.kind().has_normals() || mesh.kind().is_splat();
    move_in_blocks(
        model, pose, path, mesh.vertex_count(), options,
        [&](size_t first, size_t count) { return mesh.points(first, count); },
        [&](size_t first, const Points& moved, const Points& jacobians) { mesh.move(first, moved, jacobians); });
    io::write_bytes(output, mesh.bytes());
    if (!mesh.kind().loss().empty()) Call::warn(output, mesh.kind().loss());
    return;
  }
  const io::MeshFile mesh(path, std::move(bytes), options.compute.threads);
  options = for_deforming(mesh, options);
  Points points = mesh.data().points(), jacobians(options.gradients ? points.rows() : 0, points.cols() * points.cols());
  const auto rows = [&](size_t first, size_t count) {
    return points.middleRows(static_cast<Eigen::Index>(first), static_cast<Eigen::Index>(count));
  };
  move_in_blocks(model, pose, path, points.rows(), options, rows,
                 [&](size_t first, const Points& moved, const Points& own) {
                   rows(first, moved.rows()) = moved;
                   if (options.gradients) jacobians.middleRows(static_cast<Eigen::Index>(first), own.rows()) = own;
                 });
  write_moved(mesh, points, jacobians, output);
  report_losses(mesh, output, options.gradients);
}

Binding checked_binding(const Binding& binding, const io::MeshFile& mesh, const WeightOptions& options) {
  if (options.raw) wrong_call("--raw is for a model; a binding has the weights that it was made with");
  if (options.outside == Outside::keep && binding.outside().count > 0 &&
      (binding.data().held.empty() || binding.data().falloff != options.falloff))
    wrong_call("the binding was made with another --outside or --falloff; leave them out, or bind again");
  io::about_file(mesh.path(), [&] { binding.check_mesh(mesh.data().points()); });
  // Binding has warned about them already.
  if (options.outside == Outside::error)
    report_outside(mesh.path(), binding.outside(), mesh.data().vertices.size(), Outside::error);
  return binding;
}

void run(const Call& call) {
  const WeightOptions options = weight_options(call);
  const bool as_folder = writes_folder(call);
  const std::vector<Path> outputs = as_folder ? outputs_in_folder(call) : std::vector{call.output()};
  io::check_mesh_format(as_folder ? Path(call.files()[1]) : outputs[0]);
  const std::variant<Model, Binding> source = load_model_or_binding(call.files()[0]);
  const Cage& cage = std::visit([](const auto& either) -> const Cage& { return either.cage(); }, source);
  std::vector<Points> poses;
  for (const std::string& path : std::span(call.files()).subspan(2)) poses.push_back(read_pose(path, cage));

  const Model* model = std::get_if<Model>(&source);
  if (model != nullptr && !as_folder) return deform_once(*model, call.files()[1], poses[0], outputs[0], options);
  const io::MeshFile mesh(call.files()[1], options.compute.threads);
  const Binding binding = model != nullptr ? bind_file(*model, mesh, for_deforming(mesh, options))
                                           : checked_binding(std::get<Binding>(source), mesh, options);
  if (as_folder) io::make_folder(call.string("output"));
  for (size_t pose = 0; pose < poses.size(); ++pose)
    write_posed(mesh, binding, poses[pose], outputs[pose], options.compute.threads);
  report_losses(mesh, outputs[0], binding.has_gradients());
}

}  // namespace

const Command kDeform{"deform",
                      "MODEL|BINDING MESH POSED_CAGE... -o OUT|FOLDER [FLAGS]",
                      "Move a mesh with its cage",
                      3,
                      kAnyNumber,
                      add_flags,
                      run};

}  // namespace vbc::cli
