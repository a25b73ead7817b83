#include "device/devices.hpp"

#include <map>

#include "base/runtime/context.hpp"
#include "base/runtime/stopwatch.hpp"
#include "cpu/cpu_backend.hpp"
#include "device/self_check.hpp"
#include "vbc/text.hpp"
#include "vbc/threads.hpp"

namespace vbc {
namespace {

/// Creating a context and loading the kernels is commonly reported to take up to about this long.
constexpr double kSecondsToStartCuda = 1;
/// A GPU is taken to be this many times as fast as one core. Like the start, that is assumed and not measured.
constexpr double kGpuSpeed = 100;
/// A card may be busy or full only for now, so a long-lived program tries it again after this many seconds.
constexpr double kSecondsOfDistrust = 60;

struct Verdict {
  bool is_trusted, is_final;
  Stopwatch age = {};
};

const kernels::CudaApi* replacement = nullptr;
std::mutex verdicts_mutex;
std::map<int, Verdict> verdicts;  // by GPU

void record_verdict(int gpu, const std::string& objection) {
  const std::lock_guard lock(verdicts_mutex);
  verdicts.insert_or_assign(
      gpu, Verdict{objection.empty(), objection.empty() || objection.ends_with(kernels::kNeedsRestart)});
}

bool is_trusted(const kernels::CudaStatus& status) {
  {
    const std::lock_guard lock(verdicts_mutex);
    const auto known = verdicts.find(status.gpu);
    if (known != verdicts.end() && (known->second.is_final || known->second.age.seconds() < kSecondsOfDistrust))
      return known->second.is_trusted;
  }
  std::string objection = status.usable ? "" : status.description;
  if (status.usable) {
    const KernelCheck last = check_gpu(status.gpu, true).back();
    if (!last.failure.empty()) objection = text("the GPU failed its self-check of ", last.kernels, ": ", last.failure);
  }
  record_verdict(status.gpu, objection);
  if (!objection.empty()) notify(text("using the CPU, because ", objection));
  return objection.empty();
}

}  // namespace

const kernels::CudaApi& cuda_api() { return replacement != nullptr ? *replacement : kernels::cuda::api(); }

void replace_cuda_api(const kernels::CudaApi& api) {
  replacement = &api;
  const std::lock_guard lock(verdicts_mutex);
  verdicts.clear();
}

std::string describe_backends() {
  const kernels::CudaStatus cuda = cuda_api().status(-1);
  return text("cpu: ", kernels::cpu::default_kernel_set().name, ", ", counted(thread_count(0), "thread", "threads"),
              "\ncuda: ", cuda.usable ? "" : "unavailable: ", cuda.description, "\n");
}

DeviceEstimate estimate_devices(int threads) {
  const double saving = 1.0 / thread_count(threads) - 1 / kGpuSpeed;
  return {kSecondsToStartCuda, kGpuSpeed, saving > 0 ? kSecondsToStartCuda / saving : INFINITY};
}

Compute choose_device(Compute requested, double core_seconds) {
  const Compute on_cpu{Device::cpu, requested.threads};
  const bool is_automatic = requested.device == Device::automatic;
  // A caller that brings a stream has started CUDA already.
  const bool is_small =
      core_seconds < estimate_devices(requested.threads).least_core_seconds && requested.cuda_stream == nullptr;
  if (requested.device == Device::cpu || (is_automatic && is_small)) return on_cpu;
  const kernels::CudaStatus status = cuda_api().status(requested.gpu);
  if (!is_automatic && !status.usable) fail("cannot use CUDA: ", status.description);
  if (is_automatic && !(status.is_present && is_trusted(status))) return on_cpu;
  return {Device::cuda, requested.threads, requested.cuda_stream, status.gpu};
}

void check_device(Compute compute) {
  if (compute.device == Device::cuda) choose_device(compute, 0);
}

Compute leave_gpu(Compute chosen, const std::string& cause) {
  record_verdict(chosen.gpu, cause);
  notify(text("finishing on the CPU, because ", cause));
  return {Device::cpu, chosen.threads};
}

std::unique_ptr<kernels::Backend> make_backend(Compute chosen) {
  return chosen.device == Device::cuda ? cuda_api().make_backend(chosen.cuda_stream, chosen.gpu)
                                       : kernels::cpu::make_backend();
}

std::unique_ptr<kernels::Surveyor> make_surveyor(const Domain& domain, Compute chosen) {
  return make_backend(chosen)->surveyor(domain.arrays(), chosen.threads);
}

const kernels::Mixer& host_mixer() { return kernels::cpu::default_kernel_set().mixer; }
int host_lanes() { return kernels::cpu::default_kernel_set().lanes; }

}  // namespace vbc
