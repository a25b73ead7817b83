/* vbc's player: it moves a mesh with its cage, from a binding that `vbc bind` or vbc_binding_save wrote. Link
 * vbc::player alone; it needs no other part of vbc, and no C++ runtime.
 *
 *   vbc_playable binding;
 *   vbc_play_open(bytes, size, &binding);
 *   vbc_play_job job = {.binding = &binding, .posed_cage = {cage}, .count = binding.vertex_count,
 *                       .positions = {buffer, stride}};
 *   vbc_play(&job);
 *
 * - It reads the binding in place. It starts no thread, has no global state, and needs under 16 KB of stack.
 * - Any threads may play one binding at once, into ranges or buffers that do not overlap.
 * - A vertex goes to its place at rest plus the weighted motion of the cage. So a cage at rest changes no bit, and
 * equal vertices move to equal bits.
 * - K is the number of the cage's vertices.
 */
#ifndef VBC_PLAYER_H
#define VBC_PLAYER_H

/* NOLINTBEGIN(modernize-*, readability-identifier-naming): this is C */
#include <stddef.h>
#include <stdint.h>

#include "export.h"

#ifdef __cplusplus
extern "C" {
#endif

typedef enum vbc_play_status {
  VBC_PLAY_OK = 0,
  VBC_PLAY_NOT_A_BINDING = 1, /* or one of format 1, which `vbc bind OLD.vbb -o NEW.vbb` converts */
  VBC_PLAY_NEWER_FORMAT = 2,
  VBC_PLAY_DAMAGED = 3,
  VBC_PLAY_BAD_JOB = 4,
  VBC_PLAY_NO_GRADIENTS = 5,
  VBC_PLAY_NO_ROOM = 6,
  VBC_PLAY_NOT_FINITE = 7,
  VBC_PLAY_NO_RIG = 8
} vbc_play_status;

/* The cause in words. */
VBC_API const char* vbc_play_describe(vbc_play_status status);

/* A binding that has been checked. It owns nothing, so it can be copied and forgotten. */
typedef struct vbc_playable {
  size_t vertex_count;
  size_t cage_vertex_count;
  size_t granule;  /* ranges that start and end at multiples of this repeat no work */
  int32_t columns; /* of the mesh: 2 or 3 */
  int32_t has_gradients;
  int32_t is_compact;
  int32_t lanes; /* the widest vectors to use, in floats: 16, 8 or 4. You may lower it. */
  const void* data;
} vbc_playable;

/* Checks every size, index and number, so the bytes may come from anyone. They must stay as they are while the binding
 * is played. They need no alignment, but play fastest from a multiple of 64. Padding after them is ignored. */
VBC_API vbc_play_status vbc_play_open(const void* bytes, size_t size, vbc_playable* binding);

/* An array with a vector for each vertex, starting at vertex 0 whatever the job's range. It may be part of an
 * interleaved buffer. Null data stands for none, and the other fields are zero for packed floats. */
typedef struct vbc_play_input {
  const void* data;
  size_t stride;   /* bytes from one vertex to the next */
  int32_t columns; /* if not the mesh's: 4 for tangents with a side, or 2 or 3 for a flat cage */
  int32_t is_double;
} vbc_play_input;

typedef struct vbc_play_output {
  void* data;
  size_t stride;
  int32_t columns;
  int32_t is_double;
} vbc_play_output;

typedef struct vbc_allocator {
  void* (*allocate)(void* user, size_t size, size_t alignment); /* null if there is no room */
  void (*release)(void* user, void* memory, size_t size);
  void* user;
} vbc_allocator;

/* Zero it, and then set what you need. */
typedef struct vbc_play_job {
  const vbc_playable* binding;
  vbc_play_input posed_cage; /* K vertices */
  size_t first, count;       /* the vertices to write */
  vbc_play_output positions;

  /* These need a binding with gradients. Tangents turn by the deformation gradient J, and normals by its inverse
   * transpose, to a length of one. A tangent's side changes sign where J mirrors. `jacobians` gets J row by row: 9
   * numbers, or 4 for two columns. */
  vbc_play_input rest_normals, rest_tangents;
  vbc_play_output normals, tangents, jacobians;

  /* Without it nothing is allocated, and the writes within a granule come in any order. With it they are gathered in
   * one block first, and then made in ascending order, as mapped GPU memory wants them. */
  const vbc_allocator* staging;
  /* Not 0: `posed_cage` has the cage's motions or velocities, and `positions` gets the mesh's. */
  int32_t motions_only;
} vbc_play_job;

VBC_API vbc_play_status vbc_play(const vbc_play_job* job);

/* Plays instances of one binding, and reads each part of it from memory once for all of them. If any job is refused,
 * nothing is written. */
VBC_API vbc_play_status vbc_play_many(const vbc_play_job* jobs, size_t count);

/* The transpose of playing. It adds the forces on a range of the mesh's vertices to those on the cage's K vertices. The
 * same turns a gradient for the positions into one for the posed cage. */
VBC_API vbc_play_status vbc_play_transpose(const vbc_playable* binding, size_t first, size_t count,
                                           const vbc_play_input* forces, const vbc_play_output* cage_forces);

/* These two lay out the buffers of the shaders in share/vbc/shaders. The first is uploaded once. It sets *size to the
 * bytes needed, and with a null buffer that is all. The second fills K + 3 vectors of four floats, for each frame. */
VBC_API vbc_play_status vbc_play_shader_binding(const vbc_playable* binding, void* buffer, size_t capacity,
                                                size_t* size);
VBC_API vbc_play_status vbc_play_shader_pose(const vbc_playable* binding, const vbc_play_input* posed_cage,
                                             float* vectors);

/* Writes the cage's K vertices at rest. */
VBC_API vbc_play_status vbc_play_rest_cage(const vbc_playable* binding, const vbc_play_output* cage);

/* What poses a binding's cage: the joints that `vbc learn` taught it, and the clips from there or from `vbc bake`. Like
 * a vbc_playable, it has been checked and owns nothing. */
typedef struct vbc_rig {
  size_t cage_vertex_count, joint_count, clip_count;
  size_t scratch_size; /* the bytes that a call needs to work in, at a multiple of 8 */
  int32_t columns;     /* of the cage: 2 or 3 */
  const void* data;
} vbc_rig;

/* Takes the same bytes as vbc_play_open. */
VBC_API vbc_play_status vbc_play_open_rig(const void* bytes, size_t size, vbc_rig* rig);

typedef struct vbc_joint {
  const char* name;
  int32_t parent;  /* or -1. It may come later. */
  double rest[16]; /* its matrix in model space, column by column */
} vbc_joint;

typedef struct vbc_clip {
  const char* name;
  size_t frame_count;
  double seconds; /* from its first frame to its last */
} vbc_clip;

VBC_API vbc_play_status vbc_play_joint(const vbc_rig* rig, size_t index, vbc_joint* joint);
VBC_API vbc_play_status vbc_play_clip(const vbc_rig* rig, size_t index, vbc_clip* clip);

/* Writes the posed cage. It keeps no state, so one pose always gives one result. The `columns` of `joints` say how each
 * joint is given:
 *   16  its matrix in model space, column by column;
 *   7   its own quaternion x y z w and its translation, as a glTF node has them;
 *   10  those and its scale.
 * At rest, the joints of a table have no rotation. */
VBC_API vbc_play_status vbc_play_cage_from_joints(const vbc_rig* rig, const vbc_play_input* joints, void* scratch,
                                                  const vbc_play_output* cage);

typedef struct vbc_clip_time {
  size_t clip;
  double seconds; /* in any order. Outside the clip it holds the nearer end, unless it loops. */
  int32_t loops;
} vbc_clip_time;

/* The same from a clip. With a second one, `blend` is its share, from 0 to 1. */
VBC_API vbc_play_status vbc_play_cage_from_clips(const vbc_rig* rig, const vbc_clip_time* first,
                                                 const vbc_clip_time* second, double blend, void* scratch,
                                                 const vbc_play_output* cage);

#ifdef __cplusplus
}
#endif
/* NOLINTEND(modernize-*, readability-identifier-naming) */
#endif
