// Chooses the device for a job, and leaves the GPU for the CPU when it fails.
#pragma once

#include "cuda/cuda_backend.hpp"
#include "vbc/error.hpp"
#include "vbc/types.hpp"
#include "weights/cage/domain.hpp"

namespace vbc {

/// `requested` with the CPU, or with CUDA and a GPU's number. For `automatic`, a job that takes one core that long gets
/// a GPU if it repays starting CUDA and the GPU passes the self-check. Throws Error if CUDA is asked for and is absent.
Compute choose_device(Compute requested, double core_seconds);

/// Tells the user why, and keeps automatic jobs off that GPU for a while, or for good if CUDA cannot recover. Returns
/// the CPU.
Compute leave_gpu(Compute chosen, const std::string& cause);

/// Returns work(the chosen device). If an automatic choice fails there, the CPU does the work again.
template <class Work>
auto with_fallback(Compute requested, double core_seconds, const Work& work) {
  const Compute chosen = choose_device(requested, core_seconds);
  try {
    return work(chosen);
  } catch (const DeviceError& error) {
    if (requested.device != Device::automatic || chosen.device != Device::cuda) throw;
    return work(leave_gpu(chosen, error.what()));
  }
}

/// `chosen` is from choose_device.
std::unique_ptr<kernels::Backend> make_backend(Compute chosen);
std::unique_ptr<kernels::Surveyor> make_surveyor(const Domain& domain, Compute chosen);

/// The host's kernels, for the fastest instructions that it has.
const kernels::Mixer& host_mixer();
int host_lanes();  // for the player

const kernels::CudaApi& cuda_api();
/// For tests: takes another CUDA back end, and forgets what is known of the GPUs.
void replace_cuda_api(const kernels::CudaApi& api);

}  // namespace vbc
