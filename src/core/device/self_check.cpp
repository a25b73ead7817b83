#include "device/self_check.hpp"

#include "cpu/cpu_backend.hpp"
#include "device/devices.hpp"
#include "device/kernel_trials.hpp"
#include "vbc/text.hpp"
#include "vbc/watch.hpp"

namespace vbc {
namespace {

double relative_error(const std::vector<float>& values, const std::vector<float>& expected) {
  if (values.size() != expected.size()) return NAN;
  double difference = 0, length = 0;
  for (size_t at = 0; at < values.size(); ++at) {
    difference += std::pow(values[at] - expected[at], 2);
    length += std::pow(expected[at], 2);
  }
  return std::sqrt(difference / length);
}

TrialDevice trial_device(const kernels::cpu::KernelSet& set) {
  return {kernels::cpu::make_backend(set), &set.mixer, set.lanes};
}

std::vector<KernelCheck> run_trials(const TrialDevice& device, bool stops_at_failure) {
  const Phase phase("checking the kernels");
  const TrialDevice plainest = trial_device(*kernels::cpu::supported_kernel_sets().back());
  std::vector<KernelCheck> checks;
  for (const KernelTrial& trial : kernel_trials()) {
    if (!(device.gpu < 0 ? trial.on_cpu : trial.on_gpu)) continue;
    KernelCheck& check = checks.emplace_back(KernelCheck{trial.kernels, NAN, trial.tolerance});
    try {
      check.error = relative_error(trial.run(device), trial.run(plainest));
      if (!(check.error <= check.tolerance)) check.failure = text("its result is off by ", check.error, " of its size");
    } catch (const Cancelled&) {
      throw;
    } catch (const std::exception& error) {  // wrong indices from a device can raise any kind
      check.failure = error.what();
    }
    if (stops_at_failure && !check.failure.empty()) break;
  }
  return checks;
}

}  // namespace

std::vector<KernelCheck> check_gpu(int gpu, bool stops_at_failure) {
  return run_trials({.backend = cuda_api().make_backend(nullptr, gpu), .gpu = gpu}, stops_at_failure);
}

std::vector<BackendCheck> check_backends() {
  std::vector<BackendCheck> backends;
  const std::vector<const kernels::cpu::KernelSet*> sets = kernels::cpu::supported_kernel_sets();
  for (const kernels::cpu::KernelSet* set : sets) {
    const bool is_reference = set == sets.back(), is_used = set == &kernels::cpu::default_kernel_set();
    backends.push_back(
        {text("cpu:", set->name),
         text(is_used ? "in use" : "not in use", is_reference ? "; the others are checked against it" : ""),
         is_used ? std::optional(Compute{Device::cpu}) : std::nullopt, true,
         is_reference ? std::vector<KernelCheck>() : run_trials(trial_device(*set), false)});
  }
  for (int gpu = 0, count = std::max(cuda_api().status(0).gpu_count, 1); gpu < count; ++gpu) {
    const kernels::CudaStatus status = cuda_api().status(gpu);
    backends.push_back({text("cuda:", gpu), status.description, Compute{.device = Device::cuda, .gpu = gpu},
                        status.usable, status.usable ? check_gpu(gpu, false) : std::vector<KernelCheck>()});
  }
  for (BackendCheck& backend : backends) {
    for (const KernelCheck& check : backend.checks) backend.usable &= check.failure.empty();
  }
  return backends;
}

}  // namespace vbc
