// The C functions of a binding on a GPU.
#include "c_api/checks.hpp"
#include "vbc/cuda.hpp"

struct vbc_cuda_binding {
  vbc::CudaBinding value;
};

namespace c_api = vbc::c_api;

vbc_status vbc_cuda_binding_create(const vbc_binding* binding, int32_t gpu, vbc_cuda_binding** on_gpu,
                                   vbc_error* error) {
  return c_api::create(
      on_gpu, error, [&] { return vbc::CudaBinding(c_api::given(binding, "the binding")->value, c_api::gpu_of(gpu)); });
}

vbc_status vbc_cuda_bind(const vbc_model* model, const vbc_points* device_points, const vbc_bind_options* options,
                         void* stream, vbc_cuda_binding** on_gpu, vbc_error* error) {
  return c_api::create(on_gpu, error, [&] {
    return vbc::CudaBinding(c_api::given(model, "the model")->value, *c_api::given(device_points, "the points"),
                            c_api::weight_options(options), stream);
  });
}

vbc_status vbc_cuda_play(const vbc_cuda_binding* binding, const vbc_cuda_frame* frame, void* stream, vbc_error* error) {
  return c_api::guarded(
      error, [&] { c_api::given(binding, "the binding")->value.play(*c_api::given(frame, "the frame"), stream); });
}

void vbc_cuda_binding_destroy(vbc_cuda_binding* binding) { delete binding; }
