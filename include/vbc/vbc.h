/* vbc's C API: variational barycentric coordinates for cage deformation.
 *
 *   cage --vbc_train--> model --vbc_bind--> binding --vbc_binding_deform--> a deformed mesh, every frame
 *
 * - A function that can fail returns a vbc_status. If its last argument is not null, that gets the cause in words.
 *   After a failure a new handle is null. Nothing throws or prints.
 * - Floating-point traps may be on. They are masked during a call, and in its callbacks.
 * - Paths and messages are UTF-8 on every system.
 * - Every buffer belongs to the caller, and is not used after the call returns.
 * - Handles other than a poser never change, so many threads may use one at once. They do not depend on each other, and
 * can be destroyed in any order. Destroying null does nothing.
 * - Points are in the cage's own units. K is the number of the cage's vertices.
 */
#ifndef VBC_H
#define VBC_H

/* NOLINTBEGIN(modernize-*, readability-identifier-naming): this is C */
#include <stddef.h>
#include <stdint.h>

#include "player.h"

#define VBC_C_API VBC_API

#ifdef __cplusplus
extern "C" {
#endif

typedef struct vbc_cage vbc_cage;
typedef struct vbc_model vbc_model;
typedef struct vbc_binding vbc_binding;
typedef struct vbc_poser vbc_poser;

typedef enum vbc_status {
  VBC_OK = 0,
  VBC_FAILED = 1, /* bad arguments or data, a file, the GPU, or a run that diverged */
  VBC_OUT_OF_MEMORY = 2,
  VBC_CANCELLED = 3,
  VBC_BUFFER_TOO_SMALL = 4
} vbc_status;

typedef struct vbc_error {
  char message[512]; /* ends with a zero byte; empty after success */
} vbc_error;

enum { VBC_FLOAT32 = 1, VBC_FLOAT64 = 2 };
enum { VBC_DEVICE_AUTO = 0, VBC_DEVICE_CPU = 1, VBC_DEVICE_CUDA = 2 };
enum { VBC_ENERGY_WEIGHTED_TV = 0, VBC_ENERGY_TV = 1, VBC_ENERGY_DIRICHLET = 2 };
enum { VBC_PRESET_FAST = 0, VBC_PRESET_PAPER = 1, VBC_PRESET_DRAFT = 2 };

/* Points to read. They may be part of an interleaved vertex buffer. */
typedef struct vbc_points {
  const void* data;
  int32_t type;    /* VBC_FLOAT32 or VBC_FLOAT64 */
  int32_t columns; /* 2 or 3, or 4 for tangents */
  size_t count;
  size_t stride; /* bytes from one point to the next; 0 if they are packed */
} vbc_points;

/* The same, to write. Bytes between points are left alone. */
typedef struct vbc_output_points {
  void* data;
  int32_t type;
  int32_t columns;
  size_t count;
  size_t stride;
} vbc_output_points;

/* Options can gain fields in later versions. Zero them, then set `size` to their sizeof and whatever else you need.
 * Null gives the defaults. */
typedef struct vbc_train_options {
  size_t size;
  int32_t energy;  /* VBC_ENERGY_... */
  int32_t preset;  /* VBC_PRESET_... */
  int32_t steps;   /* 0 for the preset's; negative for none at all */
  int32_t threads; /* 0 for all cores */
  int32_t device;  /* VBC_DEVICE_... */
  uint64_t seed;
  const char* settings_json; /* as for `vbc train --config`, or null */
  vbc_points mesh;           /* points that simplices must cover, or none */
  /* Called on the calling thread every few steps, and with step 0 during a long preparation. Return 0 to cancel. */
  int (*progress)(void* user, int32_t step, int32_t steps, double loss);
  void* user;
  void* cuda_stream; /* the cudaStream_t to train on, or null */
  int32_t gpu;       /* 0 for the calling thread's current GPU; else 1 plus the number of the GPU to use */
} vbc_train_options;

typedef struct vbc_bind_options {
  size_t size;
  int32_t raw; /* not 0: the paper's formula, jumps included; only VBC_PRESET_PAPER trains that to be smooth */
  int32_t refuse_outside; /* not 0: fail if a point is outside the cage, instead of extending the weights to it */
  int32_t threads;
  int32_t device;
  double falloff;       /* with keep_outside: the distance over which the motion fades */
  int32_t keep_outside; /* not 0: points outside stay. Each goes to itself + weights * (posed cage - cage at rest). */
  int32_t gradients;    /* not 0: the binding also gets the weights' gradients */
  int32_t gpu;          /* as for training */
  int64_t compact;      /* not 0: 16-bit weights, as `vbc bind --compact` keeps them */
} vbc_bind_options;

/* "major.minor.patch" */
VBC_C_API const char* vbc_version(void);

/* An engine's own job system. `run` calls task(context, index) once for each index below `count`, in any order and on
 * any threads, and returns when all have finished. `threads` is how many can run at once. From now on all of vbc's
 * parallel work in this process goes through it, and vbc starts no thread. A null `run` undoes that. Call this while no
 * other call of vbc is running. */
typedef void (*vbc_task)(void* context, int index);
VBC_C_API vbc_status vbc_set_parallel_for(void (*run)(void* user, int count, vbc_task task, void* context), void* user,
                                          int32_t threads, vbc_error* error);

/* Ends vbc's own threads; a later call starts new ones. Call this while no other call of vbc is running, and not from
 * DllMain. Until then, a plug-in that has vbc linked in stays loaded although its host closes it. */
VBC_C_API void vbc_shutdown(void);

/* From now on, the weights of each new binding live in memory from this allocator, and go back to it. Null undoes that.
 * Call this while no other call of vbc is running. Working memory and models use the usual heap. */
VBC_C_API vbc_status vbc_set_allocator(const vbc_allocator* allocator, vbc_error* error);

/* Sets what this thread's later calls report to, about twenty times a second; null for nothing. `done` is the share of
 * the phase that is done, or negative if that is not known. `notice` is mostly empty; it is a sentence for the user,
 * such as why the GPU is not used. Return 0 to end the call with VBC_CANCELLED. With vbc_set_parallel_for it may also
 * be called in a task, but never twice at once. The functions that allocate nothing never call it. */
typedef int (*vbc_watcher)(void* user, const char* phase, double done, const char* notice);
VBC_C_API void vbc_set_watcher(vbc_watcher watcher, void* user);

/* `indices` holds face_count * corners vertex indices from 0. `corners` is 2 for the edges of a 2D cage, and 3 or more
 * for polygons; a smaller polygon repeats its last corner. With no faces the vertices are a point cloud. */
VBC_C_API vbc_status vbc_cage_create(const vbc_points* vertices, const uint32_t* indices, size_t face_count,
                                     int32_t corners, vbc_cage** cage, vbc_error* error);
/* A copy in which the vertices that lie inside the cage, and that no face has, are control points. */
VBC_C_API vbc_status vbc_cage_with_handles(const vbc_cage* cage, vbc_cage** with_handles, vbc_error* error);
/* What had to be repaired or assumed; null past the last. The text lives as long as the cage. */
VBC_C_API const char* vbc_cage_warning(const vbc_cage* cage, size_t index);
VBC_C_API void vbc_cage_destroy(vbc_cage* cage);

/* Takes seconds. */
VBC_C_API vbc_status vbc_train(const vbc_cage* cage, const vbc_train_options* options, vbc_model** model,
                               vbc_error* error);

/* Saving replaces the file whole or not at all. */
VBC_C_API vbc_status vbc_model_load(const char* path, vbc_model** model, vbc_error* error);
VBC_C_API vbc_status vbc_model_save(const vbc_model* model, const char* path, vbc_error* error);
VBC_C_API vbc_status vbc_model_load_memory(const void* bytes, size_t size, vbc_model** model, vbc_error* error);
/* Sets *size to the bytes needed. With a null buffer that is all; with too small a one it is VBC_BUFFER_TOO_SMALL. */
VBC_C_API vbc_status vbc_model_save_memory(const vbc_model* model, void* buffer, size_t capacity, size_t* size,
                                           vbc_error* error);
/* What a watcher was told while the model was made, such as why the GPU was not used; null past the last. The text
 * lives as long as the model. */
VBC_C_API const char* vbc_model_notice(const vbc_model* model, size_t index);
/* 2 or 3, and K. Both are 0 for null. */
VBC_C_API int32_t vbc_model_dimension(const vbc_model* model);
VBC_C_API size_t vbc_model_cage_vertex_count(const vbc_model* model);
/* The cage at rest: K points with the model's dimension or 3 columns, and its closed facets, which have as many corners
 * as the dimension. Either may be null. `capacity` is that of `facets`, in bytes. */
VBC_C_API size_t vbc_model_cage_facet_count(const vbc_model* model);
VBC_C_API vbc_status vbc_model_copy_cage(const vbc_model* model, const vbc_output_points* vertices, uint32_t* facets,
                                         size_t capacity, vbc_error* error);
/* Writes K weights for each point. Rows start `stride` bytes apart, or are packed if it is 0. `capacity` is the
 * buffer's size in bytes. */
VBC_C_API vbc_status vbc_model_weights(const vbc_model* model, const vbc_points* points,
                                       const vbc_bind_options* options, float* weights, size_t stride, size_t capacity,
                                       vbc_error* error);
VBC_C_API void vbc_model_destroy(vbc_model* model);

/* For vbc_arap and vbc_fit. The fields up to `gpu` are as for training. */
typedef struct vbc_tune_options {
  size_t size;
  int32_t preset;
  int32_t steps;
  int32_t threads;
  int32_t device;
  uint64_t seed;
  int (*progress)(void* user, int32_t step, int32_t steps, double loss);
  void* user;
  void* cuda_stream;
  int32_t gpu;
  int32_t cage_only;         /* for fitting; not 0: leave the coordinates alone */
  const uint32_t* landmarks; /* for fitting: the mesh's vertex for each point of a target, or null for all in order */
} vbc_tune_options;

/* The energy of ARAP, or the mean distance of a fit with the cage alone; and the same at the end. */
typedef struct vbc_gain {
  double before, after;
} vbc_gain;

/* Makes a model under which a mesh deforms as rigidly as possible in each of the posed cages. Triangles are three
 * indices each. With null vertices it takes all of the cage's inside. `gain` may be null. */
VBC_C_API vbc_status vbc_arap(const vbc_model* model, const vbc_points* vertices, const uint32_t* triangles,
                              size_t triangle_count, const vbc_points* posed_cages, size_t pose_count,
                              const vbc_tune_options* options, vbc_model** tuned, vbc_gain* gain, vbc_error* error);
/* Writes a posed cage for each target, and makes a model under which those deform the mesh into the targets. */
VBC_C_API vbc_status vbc_fit(const vbc_model* model, const vbc_points* vertices, const uint32_t* triangles,
                             size_t triangle_count, const vbc_points* targets, size_t target_count,
                             const vbc_tune_options* options, const vbc_output_points* posed_cages, vbc_model** fitted,
                             vbc_gain* gain, vbc_error* error);

/* Computes the points' weights once, and keeps them in sparse form. */
VBC_C_API vbc_status vbc_bind(const vbc_model* model, const vbc_points* points, const vbc_bind_options* options,
                              vbc_binding** binding, vbc_error* error);
/* As vbc_model_notice. */
VBC_C_API const char* vbc_binding_notice(const vbc_binding* binding, size_t index);
/* How many of the points were outside the cage, and how many weights are stored. Both are 0 for null. */
VBC_C_API size_t vbc_binding_outside_count(const vbc_binding* binding);
VBC_C_API size_t vbc_binding_weight_count(const vbc_binding* binding);
/* For your own skinning code: point p has the cage vertices and weights from starts[p] to starts[p + 1]. `starts` holds
 * one more than the points; the others hold vbc_binding_weight_count. */
VBC_C_API vbc_status vbc_binding_copy_weights(const vbc_binding* binding, size_t* starts, uint32_t* vertices,
                                              float* weights, vbc_error* error);
/* `posed_cage` has K points; `deformed` has the bound points' count and columns. It allocates nothing. With `threads` 1
 * it stays on the calling thread, and 0 is all cores. */
VBC_C_API vbc_status vbc_binding_deform(const vbc_binding* binding, const vbc_points* posed_cage,
                                        const vbc_output_points* deformed, int32_t threads, vbc_error* error);
/* The next three need a binding that was made with `gradients`. This one writes, for each point and each of the K
 * vertices, its weight's derivatives along the cage's 2 or 3 axes. `capacity` is the buffer's size in bytes. */
VBC_C_API vbc_status vbc_binding_copy_gradients(const vbc_binding* binding, float* gradients, size_t capacity,
                                                vbc_error* error);
/* Writes each point's deformation gradient J, row by row: 9 floats, or 4 for points with two columns. It allocates
 * nothing. */
VBC_C_API vbc_status vbc_binding_jacobians(const vbc_binding* binding, const vbc_points* posed_cage, float* jacobians,
                                           size_t capacity, int32_t threads, vbc_error* error);
/* Turns tangents by J and normals by its inverse transpose, to a length of one. They have the shape of the bound
 * points, and either pair may be null. Tangents may have a fourth column, their side, which changes sign where J
 * mirrors. It allocates nothing. */
VBC_C_API vbc_status vbc_binding_turn(const vbc_binding* binding, const vbc_points* posed_cage,
                                      const vbc_points* normals, const vbc_points* tangents,
                                      const vbc_output_points* turned_normals, const vbc_output_points* turned_tangents,
                                      int32_t threads, vbc_error* error);
/* A saved binding deforms its mesh without the model. These work as the model's do. */
VBC_C_API vbc_status vbc_binding_load(const char* path, vbc_binding** binding, vbc_error* error);
VBC_C_API vbc_status vbc_binding_save(const vbc_binding* binding, const char* path, vbc_error* error);
VBC_C_API vbc_status vbc_binding_load_memory(const void* bytes, size_t size, vbc_binding** binding, vbc_error* error);
VBC_C_API vbc_status vbc_binding_save_memory(const vbc_binding* binding, void* buffer, size_t capacity, size_t* size,
                                             vbc_error* error);
/* The number of bound points, and K. Both are 0 for null. */
VBC_C_API size_t vbc_binding_point_count(const vbc_binding* binding);
VBC_C_API size_t vbc_binding_cage_vertex_count(const vbc_binding* binding);
/* Fails unless these are the points that were bound. Call it after loading, since deforming does not see the mesh. */
VBC_C_API vbc_status vbc_binding_check_mesh(const vbc_binding* binding, const vbc_points* points, vbc_error* error);
/* For the functions of player.h. It lives as long as the binding, and is null for null. */
VBC_C_API const vbc_playable* vbc_binding_playable(const vbc_binding* binding);
/* Likewise its joints and clips, of which it may have none. */
VBC_C_API const vbc_rig* vbc_binding_rig(const vbc_binding* binding);
VBC_C_API void vbc_binding_destroy(vbc_binding* binding);

/* A poser finds the posed cage that takes pins or joints to their targets, and keeps the shape as rigid as it can. It
 * is prepared once and moved many times, by one thread at a time. The shape is the mesh, whose triangles are three
 * indices each and may be absent. With null vertices it is all of the cage's inside. */
VBC_C_API vbc_status vbc_poser_create(const vbc_model* model, const vbc_points* vertices, const uint32_t* triangles,
                                      size_t triangle_count, int32_t threads, vbc_poser** poser, vbc_error* error);
/* With `parents`, which has an index or -1 for each, the pins are a skeleton's joints. */
VBC_C_API vbc_status vbc_poser_set_pins(vbc_poser* poser, const vbc_points* pins, const int32_t* parents,
                                        vbc_error* error);
/* Starts from the last pose, and writes K points. `rounds` is VBC_DRAG_ROUNDS for a step of a drag, or 0 to run until
 * the pose has settled. `turns` is null, or has three columns: each joint's axis times its angle in degrees, against
 * its parent. Joints settle at once, whatever the last pose and `rounds` are. After the first call with these pins it
 * allocates nothing. */
enum { VBC_DRAG_ROUNDS = 8 };
VBC_C_API vbc_status vbc_poser_move(vbc_poser* poser, const vbc_points* targets, const vbc_points* turns,
                                    int32_t rounds, const vbc_output_points* posed_cage, vbc_error* error);
/* Writes a pose near `given` that is more rigid; a `rigidity` of 0 changes nothing, and 1 is the most. The next move
 * starts from the result. */
VBC_C_API vbc_status vbc_poser_stiffen(vbc_poser* poser, const vbc_points* given, double rigidity, int32_t rounds,
                                       const vbc_output_points* posed_cage, vbc_error* error);
/* About pins that are too few, lie outside the cage or conflict; null past the last. The text lives until the next call
 * with this poser. */
VBC_C_API const char* vbc_poser_warning(vbc_poser* poser, size_t index);
VBC_C_API void vbc_poser_destroy(vbc_poser* poser);

#ifdef __cplusplus
}
#endif
/* NOLINTEND(modernize-*, readability-identifier-naming) */
#endif
