#include <iomanip>
#include <iostream>

#include "command.hpp"
#include "reports.hpp"
#include "vbc/caging.hpp"

namespace vbc::cli {
namespace {

using nlohmann::ordered_json;

void doctor_flags(cxxopts::OptionAdder& add) { add("json", "Print JSON"); }

/// Of the default preset, on a box of 56 vertices. The first report's steps include the preparation, so they are left
/// out.
double seconds_per_step(Compute compute) {
  const CageMesh box = make_lattice(Points{{0, 0, 0}, {1, 1.3, 1.7}}, {4, 4, 4});
  std::vector<Progress> reports;
  train(Cage(box.vertices, box.faces), {.steps = 20, .compute = compute, .progress = [&](const Progress& progress) {
                                          reports.push_back(progress);
                                          return true;
                                        }});
  return (reports.back().seconds - reports.front().seconds) / (reports.back().step - reports.front().step);
}

ordered_json describe(const BackendCheck& backend, int threads) {
  ordered_json entry{{"name", backend.name},
                     {"description", backend.description},
                     {"usable", backend.usable},
                     {"checks", checks_json(backend.checks)}};
  if (!backend.usable || !backend.compute) return entry;
  try {
    entry["seconds_per_step"] = seconds_per_step({backend.compute->device, threads, nullptr, backend.compute->gpu});
  } catch (const Error& error) {
    entry["step_failure"] = error.what();
  }
  return entry;
}

void print(const ordered_json& report) {
  std::cout << "vbc " << version() << ", " << counted(report["threads"], "thread", "threads") << '\n'
            << std::setprecision(3) << "--device auto takes a GPU for a job of "
            << report["auto"].value("least_core_seconds", 0.0)
            << " s or more on one core. Its estimate is that CUDA starts in "
            << report["auto"].value("seconds_to_start_cuda", 0.0) << " s, and then works like "
            << report["auto"].value("gpu_speed_in_cores", 0.0) << " cores.\n";
  for (const ordered_json& backend : report["backends"]) {
    std::cout << '\n' << backend.value("name", "") << ": " << backend.value("description", "") << '\n';
    for (const ordered_json& check : backend["checks"]) {
      std::cout << "  " << (check["passed"] ? "ok     " : "FAILED ") << std::left << std::setw(34)
                << check.value("kernels", "")
                << (check["passed"] ? text("off by ", std::setprecision(1), check["error"].get<double>())
                                    : check.value("failure", ""))
                << '\n';
    }
    if (backend.contains("seconds_per_step"))
      std::cout << "  a training step takes "
                << text(std::setprecision(3), 1000 * backend["seconds_per_step"].get<double>()) << " ms\n";
    if (backend.contains("step_failure"))
      std::cout << "  training FAILED: " << backend.value("step_failure", "") << '\n';
  }
}

void run_doctor(const Call& call) {
  ordered_json report{{"version", version()}, {"threads", thread_count(call.compute().threads)}};
  const DeviceEstimate estimate = estimate_devices(call.compute().threads);
  report["auto"] = {{"seconds_to_start_cuda", estimate.seconds_to_start},
                    {"gpu_speed_in_cores", estimate.gpu_speed},
                    {"least_core_seconds", estimate.least_core_seconds}};
  bool passed = true;
  for (const BackendCheck& backend : check_backends()) {
    report["backends"].push_back(describe(backend, call.compute().threads));
    passed &= (backend.usable || backend.checks.empty()) && !report["backends"].back().contains("step_failure");
  }
  report["passed"] = passed;
  call.monitor().end_line();
  if (call.is_on("json")) {
    std::cout << report.dump(2) << '\n';
  } else {
    print(report);
  }
  if (!passed) fail("a check failed; please put this output in a bug report");
}

}  // namespace

const Command kDoctor{"doctor", "[--json]", "Check the kernels on each device, and time a step", 0, 0, doctor_flags,
                      nullptr,  run_doctor};

}  // namespace vbc::cli
