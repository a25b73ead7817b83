#include "binding/binding_data.hpp"
#include "device/devices.hpp"
#include "vbc/cuda.hpp"
#include "vbc/text.hpp"

namespace vbc {

struct CudaBinding::State {
  std::unique_ptr<kernels::Deformer> deformer;
  std::vector<std::unique_ptr<kernels::Deformer>> jacobian_columns;
};

CudaBinding::CudaBinding(const Binding& binding) : CudaBinding(binding, -1) {}

CudaBinding::CudaBinding(const Binding& binding, int gpu) {
  const int chosen = choose_device({.device = Device::cuda, .gpu = gpu}, 0).gpu;
  const auto upload = [&](const DeformerInput& input) {
    return cuda_api().make_deformer(input.weights, input.offsets, chosen);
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
