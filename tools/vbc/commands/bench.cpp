#include "vbc/bench.hpp"

#include <iomanip>
#include <iostream>

#include "command.hpp"
#include "reports.hpp"
#include "vbc/io.hpp"

namespace vbc::cli {
namespace {

void bench_flags(cxxopts::OptionAdder& add) { add("json", "Print JSON"); }

BenchSubject read_subject(const Call& call) {
  const std::vector<Path>& files = call.files();
  if (files.empty()) return built_in_subject();
  if (files.size() == 2) wrong_call("a file is missing: a mesh needs its posed cage");
  BenchSubject subject{read_cage(files[0]), {}, {}};
  if (files.size() == 1) return subject;
  subject.mesh = Asset(files[1], call.compute().threads).vertices();
  about_file(files[1], [&] { subject.cage.check_points(subject.mesh); });
  subject.pose = read_pose(call, files[2], subject.cage);
  return subject;
}

nlohmann::ordered_json bench_json(const Call& call, const Cage& cage, const BenchReport& report) {
  auto kernels = nlohmann::ordered_json::array();
  for (const KernelSpeed& own : report.kernels) {
    kernels.push_back({{"kernel", own.kernel},
                       {"items", own.items},
                       {"seconds", own.seconds},
                       {"operations_an_item", own.operations},
                       {"bytes_an_item", own.bytes},
                       {"share_of_limit", own.share_of_limit}});
  }
  return {{"version", version()},
          {"machine",
           {{"processor", report.processor},
            {"threads", thread_count(call.compute().threads)},
            {"backends", describe_backends()}}},
          {"device", call.compute().device == Device::cuda ? "cuda" : "cpu"},
          {"cage_vertices", cage.vertex_count()},
          {"mesh_vertices", report.point_count},
          {"checks", checks_json(report.checks)},
          {"limits",
           {{"operations_a_second", report.operations_a_second},
            {"cached_bytes_a_second", report.cached_bytes_a_second},
            {"bytes_a_second", report.bytes_a_second}}},
          {"job", {{"seconds", report.job_seconds}, {"stages", stages_json(report.stages)}}},
          {"kernels", kernels}};
}

void print_bench(const Cage& cage, const BenchReport& report) {
  std::cout << "vbc " << version() << ' ' << report.processor << '\n'
            << describe_backends() << std::fixed << std::setprecision(1);
  for (const KernelCheck& check : report.checks)
    std::cout << (check.failure.empty() ? "ok     " : "FAILED ") << check.kernels << ' ' << check.failure << '\n';
  if (report.kernels.empty()) return;
  const auto print_row = [](const std::string& name, double seconds, const std::string& note) {
    std::cout << "  " << std::left << std::setw(34) << name << std::right << std::setw(10) << std::setprecision(3)
              << 1e3 * seconds << " ms  " << note << '\n';
  };
  std::cout << "limits: " << report.operations_a_second / 1e9 << " GFLOP/s, " << report.cached_bytes_a_second / 1e9
            << " GB/s from the cache and " << report.bytes_a_second / 1e9 << " GB/s from memory\n\nfrom a cage of "
            << cage.vertex_count() << " vertices to a posed mesh of " << report.point_count << ": "
            << 1e3 * report.job_seconds << " ms\n";
  for (const StageTime& stage : report.stages) print_row(stage.stage, stage.seconds, stage.on_gpu ? "cuda" : "cpu");
  std::cout << "\nkernels, and their share of the limit:\n";
  for (const KernelSpeed& own : report.kernels)
    print_row(own.kernel, own.seconds, text(std::lround(100 * own.share_of_limit), "%"));
}

void run_benchmark(const Call& call) {
  const BenchSubject subject = read_subject(call);
  const BenchReport report = run_bench(subject, call.compute());
  call.monitor().end_line();
  if (call.is_on("json")) {
    std::cout << bench_json(call, subject.cage, report).dump(2) << '\n';
  } else {
    print_bench(subject.cage, report);
  }
  if (report.kernels.empty()) fail("a check failed; please put this output in a bug report");
}

}  // namespace

const Command kBench{"bench",
                     "[CAGE [MESH POSED_CAGE]] [--json]",
                     "Time the kernels and the whole job, beside this machine's limits",
                     0,
                     3,
                     bench_flags,
                     nullptr,
                     run_benchmark};

}  // namespace vbc::cli
