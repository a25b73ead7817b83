#include "vbc/bench.hpp"

#include <fstream>

#include "base/runtime/stopwatch.hpp"
#include "device/devices.hpp"
#include "device/self_check.hpp"
#include "measure/least_work.hpp"
#include "train/energy_spec.hpp"
#include "weights/cage/sampling.hpp"
#include "weights/field/nodes/energy_samples.hpp"
#include "weights/model/model_data.hpp"

namespace vbc {
namespace {

/// As Linux names it. Elsewhere it is empty.
std::string processor_name() {
  std::ifstream description("/proc/cpuinfo");
  for (std::string line; std::getline(description, line);) {
    if (line.starts_with("model name") && line.find(": ") != std::string::npos) return line.substr(line.find(": ") + 2);
  }
  return "";
}

BenchSubject completed(BenchSubject subject, int threads) {
  const CageData& cage = subject.cage.data();
  if (subject.mesh.rows() == 0)
    subject.mesh = cage.box.from_unit(centres_of(sample_interior(cage.domain, 25'000, 0, 0, threads)));
  if (subject.pose.rows() == 0)
    subject.pose = cage.vertices.array() +
                   0.08 * cage.box.size * (6 / cage.box.size * cage.vertices.rowwise().reverse().array()).sin();
  return subject;
}

void run_job(const BenchSubject& subject, Compute compute) {
  std::ignore = train(subject.cage, {.compute = compute})
                    .bind(subject.mesh, {.compute = compute})
                    .on(compute)
                    .deform(subject.pose);
}

/// The run with the median time. The first may start a device or threads.
void time_job(const BenchSubject& subject, Compute compute, BenchReport& report) {
  constexpr size_t kRuns = 3;
  std::vector<std::pair<double, std::vector<StageTime>>> runs;
  while (runs.size() < kRuns) {
    const Profile profile;
    const Stopwatch watch;
    run_job(subject, compute);
    runs.emplace_back(watch.seconds(), profile.stages());
  }
  std::ranges::sort(runs, {}, [](const auto& run) { return run.first; });
  std::tie(report.job_seconds, report.stages) = runs[kRuns / 2];
}

kernels::KernelTime time_player(const Binding& binding, const Points& pose) {
  std::vector<float> positions(3 * binding.point_count());
  vbc_play_job job{};
  job.posed_cage = PointArray::of(pose).as<vbc_play_input>();
  job.positions.data = positions.data();
  kernels::KernelTime time{"play a binding", static_cast<double>(binding.point_count()), 1e9};
  for (int frame = 0; frame < 100; ++frame) {
    const Stopwatch watch;
    play_whole(binding.data(), job, 1);
    time.seconds = std::min(time.seconds, watch.seconds());
  }
  return time;
}

void time_kernels(const BenchSubject& subject, Compute chosen, const kernels::Backend& backend, BenchReport& report) {
  const Compute on_cpu{Device::cpu, chosen.threads};
  const Model model = train(subject.cage, {.steps = 0, .compute = on_cpu});
  const RawFormula& formula = model.data().formula;
  const NodeField field(formula, model.data().parts.nodes);
  const auto graph = field.graph(chosen.threads);
  const kernels::EnergySamples samples = draw_energy_samples(field, *graph, 1, 0, chosen.threads);
  const Binding binding = model.bind(subject.mesh, {.compute = on_cpu});
  std::vector<kernels::KernelTime> times = backend.time_step(formula.network(), *graph, samples, energy_spec(model));
  if (chosen.device == Device::cuda) {
    times = cuda_api().time_launches([&] { run_job(subject, chosen); });
  } else {
    times.push_back(time_player(binding, subject.pose));
  }
  const LeastWork least(formula.network().layout, *graph, samples, binding.data());
  // On a busy machine, a kernel can get a better moment than the yardsticks had. The limit is the best rate of all.
  for (const auto& [kernel, items, seconds] : times) {
    const double rate = items / std::max(seconds, 1e-12);
    report.operations_a_second = std::max(report.operations_a_second, rate * least.of(kernel).operations);
    report.cached_bytes_a_second = std::max(report.cached_bytes_a_second, rate * least.of(kernel).bytes);
  }
  for (const auto& [kernel, items, seconds] : times) {
    const auto [operations, bytes] = least.of(kernel);
    const double limit =
        items * std::max(operations / report.operations_a_second, bytes / report.cached_bytes_a_second);
    report.kernels.push_back({kernel, items, seconds, operations, bytes, limit / std::max(seconds, 1e-12)});
  }
}

}  // namespace

BenchReport run_bench(const BenchSubject& given, Compute compute) {
  const Phase phase("measuring");
  if (compute.device != Device::cuda) compute.device = Device::cpu;
  const Compute chosen = choose_device(compute, 0);
  const BenchSubject subject = completed(given, chosen.threads);
  check_pose(subject.cage.data(), subject.pose);
  BenchReport report;
  report.processor = processor_name();
  report.point_count = subject.mesh.rows();
  if (chosen.device == Device::cuda) report.checks = check_gpu(chosen.gpu, false);
  if (!std::ranges::all_of(report.checks, &std::string::empty, &KernelCheck::failure)) return report;

  const std::unique_ptr<kernels::Backend> backend = make_backend(chosen);
  const kernels::DeviceLimits limits = backend->limits();
  report.operations_a_second = limits.operations;
  report.cached_bytes_a_second = limits.cached_bytes;
  report.bytes_a_second = limits.bytes;
  time_job(subject, chosen, report);
  time_kernels(subject, chosen, *backend, report);
  return report;
}

}  // namespace vbc
