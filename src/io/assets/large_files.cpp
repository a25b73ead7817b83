// Deforms a file, or writes its weights, a block of points at a time.
#include <map>
#include <mutex>
#include <numeric>
#include <utility>

#include "assets/mesh_file.hpp"
#include "base/bytes/binary.hpp"
#include "binding/binding_data.hpp"
#include "formats/ply/binary_ply.hpp"
#include "formats/splats/splat_table.hpp"
#include "formats/text/weights_file.hpp"
#include "host/parallel.hpp"
#include "matching/pose_matching.hpp"
#include "vbc/asset.hpp"
#include "weights/boundary/exterior.hpp"
#include "weights/cage/cage_data.hpp"

namespace vbc {
namespace {

/// In a larger block more points have near neighbours, which share their searches. In a smaller one the disk starts
/// sooner.
constexpr Eigen::Index kBlockSize = 1 << 17;

/// Points outside are refused for the file as a whole, so a block only counts them.
WeightOptions for_one_block(WeightOptions options) {
  if (options.outside == Outside::error) options.outside = Outside::extend;
  return options;
}

void refuse_outside(const Path& path, const FileReport& report, Outside policy) {
  if (policy == Outside::error && report.outside.count > 0)
    fail(path, ": ", describe_outside(report.outside, report.point_count));
}

/// get(first, count) gives a block's points, and set(first, points, jacobians) takes them back.
template <class Get, class Set>
FileReport move_in_blocks(const Model& model, const Points& pose, const Path& path, size_t count,
                          const WeightOptions& given, const Get& get, const Set& set) {
  WeightOptions options = for_one_block(given);
  const int threads = options.compute.threads;
  // The model's first use does work that all threads should share. So should a mesh of few blocks.
  (void)model.bind(Points(), options);
  const bool side_by_side = std::cmp_greater(count, kBlockSize * 3 * thread_count(threads));
  if (side_by_side) options.compute.threads = 1;
  std::vector<OutsideReport> reports((count + kBlockSize - 1) / kBlockSize);
  const Phase phase("deforming");
  parallel_runs(count, kBlockSize, side_by_side ? threads : 1, [&](size_t first, size_t last) {
    phase.reach(first, count);
    Points points, jacobians;
    about_file(path, [&] {
      points = get(first, last - first);
      model.cage().data().box.check(points, "the points", first);
      const Binding block = bind_for_one_use(model, points, options).on(options.compute);
      reports[first / kBlockSize] = block.outside();
      points = block.move(points, pose, options.compute.threads);
      if (options.gradients) block.jacobians(pose, jacobians, options.compute.threads);
    });
    set(first, points, jacobians);
  });
  FileReport report{count, std::accumulate(reports.begin(), reports.end(), OutsideReport(), merged)};
  refuse_outside(path, report, given.outside);
  return report;
}

/// Each block is written as soon as those before it are, so the disk works while the other threads compute.
FileReport deform_binary_ply(const Model& model, const Path& input, std::string bytes, const Points& pose,
                             const Path& output, WeightOptions options) {
  io::BinaryPly mesh = about_file(input, [&] { return io::BinaryPly(std::move(bytes)); });
  options.gradients = mesh.kind().has_normals() || mesh.kind().is_splat();
  if (mesh.is_single())
    about_file(output, [&] { io::check_single_precision(pose, io::typical_spacing(pose, mesh.vertex_count())); });
  OutputFile file(output);
  std::mutex mutex;
  std::map<size_t, size_t> finished;  // the end of each block that waits for an earlier one, by its start
  size_t written = 0;
  FileReport report = move_in_blocks(
      model, pose, input, mesh.vertex_count(), options,
      [&](size_t first, size_t count) { return mesh.points(first, count); },
      [&](size_t first, const Points& moved, const Points& jacobians) {
        mesh.move(first, moved, jacobians);
        const std::lock_guard lock(mutex);
        finished[first == 0 ? 0 : mesh.offset_of(first)] = mesh.offset_of(first + moved.rows());
        while (const auto next = finished.extract(written)) {
          file.write(mesh.bytes().substr(written, next.mapped() - written));
          written = next.mapped();
        }
      });
  file.write(mesh.bytes().substr(written));
  file.commit();
  for (const std::string& warning : {mesh.kind().loss(), io::describe_broken_splats(mesh.broken_count())}) {
    if (!warning.empty()) report.warnings.push_back(warning);
  }
  return report;
}

void append_gradients(const Binding& block, OutputFile& file) {
  const std::vector<Weights> along = block.gradients();
  const Eigen::Index width = along[0].cols() * std::ssize(along), run = 1 + (1 << 18) / width;
  std::vector<float> dense;
  for (Eigen::Index first = 0; first < along[0].rows(); first += run) {
    check_cancelled();
    dense.resize(std::min(run, along[0].rows() - first) * width);
    interleave_gradients(along, first, dense);
    file.write(io::bytes_of(dense.data(), dense.size()));
  }
}

}  // namespace

FileReport deform_file(const Model& model, const Path& input, const Points& pose, const Path& output,
                       const WeightOptions& given) {
  check_mesh_format(input);
  WeightOptions options = given;
  std::string bytes = about_file(input, [&] { return read_bytes(input); });
  check_pose(model.cage().data(), pose);
  bool mirrors = io::mirrors(model.cage().data(), pose);
  if (!mirrors && extension_of(input) == ".ply" && extension_of(output) == ".ply" &&
      !io::names_compressed_ply(output) && about_file(input, [&] { return io::BinaryPly::can_move(bytes); }))
    return deform_binary_ply(model, input, std::move(bytes), pose, output, options);
  const io::MeshFile mesh(input, std::move(bytes), options.compute.threads);
  options.gradients = mesh.data().has_directions;
  Points points = mesh.data().points(), jacobians(options.gradients ? points.rows() : 0, points.cols() * points.cols());
  const auto rows = [&](size_t first, size_t count) {
    return points.middleRows(static_cast<Eigen::Index>(first), static_cast<Eigen::Index>(count));
  };
  FileReport report = move_in_blocks(model, pose, input, points.rows(), options, rows,
                                     [&](size_t first, const Points& moved, const Points& own) {
                                       rows(first, moved.rows()) = moved;
                                       if (options.gradients)
                                         jacobians.middleRows(static_cast<Eigen::Index>(first), own.rows()) = own;
                                     });
  mirrors &= options.outside != Outside::keep || report.outside.count == 0;
  write_bytes(output, mesh.moved(points, jacobians, mirrors, output, [&](const Points& joints) {
    return model.bind(joints, for_one_block(options)).deform(pose);
  }));
  report.warnings = mesh.faults(points);
  std::ranges::copy(mesh.losses(output, options.gradients), std::back_inserter(report.warnings));
  return report;
}

FileReport write_weights(const Model& model, const Path& input, const Path& output, const Path& gradients,
                         const WeightOptions& given) {
  WeightOptions options = for_one_block(given);
  options.gradients = !gradients.empty();
  const Points points = io::MeshFile(input, options.compute.threads).data().points();
  about_file(input, [&] { model.cage().check_points(points); });

  const Phase phase("writing weights");
  io::WeightsFile file(output, points.rows(), model.cage().vertex_count());
  std::optional<OutputFile> gradients_file;
  if (options.gradients)
    gradients_file.emplace(gradients).write(
        io::npy_header(sizeof(float), points.rows(), model.cage().vertex_count(), model.cage().dimension()));
  FileReport report{static_cast<size_t>(points.rows())};
  for (Eigen::Index first = 0; first < points.rows(); first += kBlockSize) {
    phase.reach(first, points.rows());
    const Binding block =
        bind_for_one_use(model, points.middleRows(first, std::min(kBlockSize, points.rows() - first)), options);
    report.outside = merged(report.outside, block.outside());
    file.append(block.weights());
    if (gradients_file) append_gradients(block, *gradients_file);
  }
  refuse_outside(input, report, given.outside);
  file.commit();
  if (gradients_file) gradients_file->commit();
  return report;
}

}  // namespace vbc
