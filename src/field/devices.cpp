#include "field/devices.hpp"

#include "cpu/cpu_backend.hpp"
#include "cpu/threads.hpp"
#include "cuda/cuda_backend.hpp"
#include "field/binding_data.hpp"
#include "message.hpp"
#include "vbc/cuda.hpp"

namespace vbc {

const char* version() { return VBC_VERSION; }

std::string describe_backends() {
  const kernels::CudaStatus cuda = kernels::cuda::api().status();
  return text("cpu: ", kernels::cpu::default_kernel_set().name, ", ",
              counted(kernels::cpu::thread_count(0), "thread", "threads"),
              "\ncuda: ", cuda.usable ? "" : "unavailable: ", cuda.description, "\n");
}

Device choose_device(Device requested) {
  if (requested == Device::cpu) return requested;
  static const kernels::CudaStatus kCuda = kernels::cuda::api().status();
  if (requested == Device::cuda && !kCuda.usable) fail("cannot use CUDA: ", kCuda.description);
  return kCuda.usable ? Device::cuda : Device::cpu;
}

std::unique_ptr<kernels::Backend> make_backend(const ModelData& model, Compute compute) {
  const std::vector<float>& parameters = model.parts.state.parameters;
  if (choose_device(compute.device) == Device::cpu)
    return kernels::cpu::make_backend(model.layout, model.geometry(), parameters);
  return kernels::cuda::api().make_backend(model.layout, *model.geometry(), parameters,
                                           model.parts.settings.network.tensor_cores, compute.cuda_stream);
}

struct CudaBinding::State {
  std::unique_ptr<kernels::Deformer> deformer;
  std::vector<std::unique_ptr<kernels::Deformer>> jacobian_columns;
};

CudaBinding::CudaBinding(const Binding& binding) {
  choose_device(Device::cuda);
  const auto upload = [](const DeformerInput& input) {
    return kernels::cuda::api().make_deformer(input.weights, input.offsets);
  };
  State state{upload(position_deformer(binding.data())), {}};
  for (int column = 0; column < 3 && binding.has_gradients(); ++column)
    state.jacobian_columns.push_back(upload(jacobian_deformer(binding.data(), column)));
  state_ = std::make_shared<const State>(std::move(state));
}

void CudaBinding::jacobians(const float* posed_cage, float* jacobians, void* stream, size_t cage_stride) const {
  if (state_->jacobian_columns.empty()) fail("the binding was made without gradients");
  if (posed_cage == nullptr || jacobians == nullptr) fail("the posed cage and the result must not be null");
  if (cage_stride < 3) fail("strides must be at least 3 floats");
  for (size_t column = 0; column < 3; ++column)
    state_->jacobian_columns[column]->deform(posed_cage, cage_stride, jacobians + 3 * column, 9, stream);
}

void CudaBinding::deform(const float* posed_cage, float* deformed, void* stream, size_t cage_stride,
                         size_t deformed_stride) const {
  if (posed_cage == nullptr || deformed == nullptr) fail("the posed cage and the result must not be null");
  if (cage_stride < 3 || deformed_stride < 3) fail("strides must be at least 3 floats");
  state_->deformer->deform(posed_cage, cage_stride, deformed, deformed_stride, stream);
}

}  // namespace vbc
