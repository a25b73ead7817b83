/* Plays a character with the player alone. Usage: character BINDING.vbb JOINT DEGREES
 * It turns that joint about the z axis, as an engine's animation would, and prints the mesh's vertices. */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <vbc/player.h>

#include "files.h"

static int is_beyond(const vbc_rig* rig, int32_t joint, const char* name, vbc_joint* found) {
  for (; joint >= 0 && vbc_play_joint(rig, (size_t)joint, found) == VBC_PLAY_OK; joint = found->parent) {
    if (strcmp(found->name, name) == 0) return 1;
  }
  return 0;
}

/* An engine has these matrices already. */
static void place_joints(const vbc_rig* rig, const char* name, double angle, double* matrices) {
  for (size_t index = 0; index < rig->joint_count; ++index) {
    vbc_joint joint, pivot;
    vbc_play_joint(rig, index, &joint);
    double* matrix = memcpy(matrices + 16 * index, joint.rest, sizeof joint.rest);
    if (!is_beyond(rig, (int32_t)index, name, &pivot)) continue;
    for (double* column = matrix; column < matrix + 16; column += 4) {
      const double x = column[0] - column[3] * pivot.rest[12], y = column[1] - column[3] * pivot.rest[13];
      column[0] += (cos(angle) - 1) * x - sin(angle) * y;
      column[1] += sin(angle) * x + (cos(angle) - 1) * y;
    }
  }
}

int main(int count, char** words) {
  if (count != 4) return fail("usage", "character BINDING.vbb JOINT DEGREES");
  size_t size = 0;
  void* bytes = read_file(words[1], &size);
  if (bytes == NULL) return fail(words[1], "it cannot be read");
  vbc_playable binding;
  vbc_rig rig;
  vbc_play_status status = vbc_play_open(bytes, size, &binding);
  if (status == VBC_PLAY_OK) status = vbc_play_open_rig(bytes, size, &rig);
  if (status != VBC_PLAY_OK) return fail(words[1], vbc_play_describe(status));

  void* scratch = malloc(rig.scratch_size);
  double* matrices = calloc(rig.joint_count + 1, 16 * sizeof(double));
  float *cage = calloc(rig.cage_vertex_count, 3 * sizeof(float)),
        *positions = calloc(binding.vertex_count + 1, 3 * sizeof(float));
  if (!scratch || !matrices || !cage || !positions) return fail(words[1], "there is no room for it");

  /* This is all that a frame takes. */
  place_joints(&rig, words[2], strtod(words[3], NULL) * acos(-1) / 180, matrices);
  status = vbc_play_cage_from_joints(&rig, &(vbc_play_input){.data = matrices, .columns = 16, .is_double = 1}, scratch,
                                     &(vbc_play_output){.data = cage});
  if (status == VBC_PLAY_OK)
    status = vbc_play(&(vbc_play_job){.binding = &binding,
                                      .posed_cage = {.data = cage, .columns = rig.columns},
                                      .count = binding.vertex_count,
                                      .positions = {.data = positions, .stride = 3 * sizeof(float)}});
  if (status != VBC_PLAY_OK) return fail(words[1], vbc_play_describe(status));

  for (const float* vertex = positions; vertex < positions + 3 * binding.vertex_count; vertex += 3)
    printf("v %g %g %g\n", vertex[0], vertex[1], vertex[2]);
  free(positions);
  free(cage);
  free(matrices);
  free(scratch);
  free(bytes);
  return 0;
}
