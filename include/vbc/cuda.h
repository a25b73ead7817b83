/* Binding and playing in a GPU's memory, for engines whose cages and meshes live there. It needs no CUDA headers. A
 * buffer of Vulkan, Direct3D or OpenGL that is mapped into CUDA is written in place. The rules of vbc.h hold here too.
 * Each call works on the binding's GPU from any thread, and leaves the thread's current one as it was. */
#ifndef VBC_CUDA_H
#define VBC_CUDA_H

/* NOLINTBEGIN(modernize-*, readability-identifier-naming): this is C */
#include "vbc.h"

#ifdef __cplusplus
extern "C" {
#endif

typedef struct vbc_cuda_binding vbc_cuda_binding;

/* A vector of floats for each vertex, in device memory. Null data stands for none. */
typedef struct vbc_cuda_array {
  float* data;
  size_t stride;          /* floats from one vertex to the next; 0 if they are packed */
  size_t instance_stride; /* floats from one instance to the next; 0 if they follow each other */
} vbc_cuda_array;

/* Zero it, and then set what you need. The arrays are those of vbc_play_job, and have the bound points' columns. The
 * directions at rest are the same for all instances. */
typedef struct vbc_cuda_frame {
  vbc_cuda_array posed_cage, positions;
  vbc_cuda_array rest_normals, rest_tangents, normals, tangents, jacobians;
  uint32_t instances;      /* 0 for one */
  int32_t columns;         /* 0 for the bound points'; 3 plays a flat binding into vectors of three */
  int32_t tangent_columns; /* 4 if tangents have a side */
} vbc_cuda_frame;

/* Copies a binding to a GPU. `gpu` is 0 for the calling thread's current one, else 1 plus its number. */
VBC_C_API vbc_status vbc_cuda_binding_create(const vbc_binding* binding, int32_t gpu, vbc_cuda_binding** on_gpu,
                                             vbc_error* error);
/* Binds points that are in device memory, once the work on `stream` (a cudaStream_t) has written them. It waits for the
 * GPU, since a binding's size is not known before. The options' device is always CUDA. */
VBC_C_API vbc_status vbc_cuda_bind(const vbc_model* model, const vbc_points* device_points,
                                   const vbc_bind_options* options, void* stream, vbc_cuda_binding** on_gpu,
                                   vbc_error* error);
/* Queues one kernel for all instances on `stream`, and returns at once. It allocates nothing, and can be captured in a
 * graph. */
VBC_C_API vbc_status vbc_cuda_play(const vbc_cuda_binding* binding, const vbc_cuda_frame* frame, void* stream,
                                   vbc_error* error);
VBC_C_API void vbc_cuda_binding_destroy(vbc_cuda_binding* binding);

#ifdef __cplusplus
}
#endif
/* NOLINTEND(modernize-*, readability-identifier-naming) */
#endif
