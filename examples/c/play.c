/* Plays a saved binding with the player alone. Usage: play BINDING.vbb POSE OUTPUT
 * POSE holds the cage's vertices as raw floats, and OUTPUT gets the mesh's. */
#include <stdio.h>
#include <stdlib.h>
#include <vbc/player.h>

#include "files.h"

int main(int count, char** words) {
  if (count != 4) return fail("usage", "play BINDING.vbb POSE OUTPUT");
  size_t size = 0, pose_size = 0;
  void *bytes = read_file(words[1], &size), *pose = read_file(words[2], &pose_size);
  if (bytes == NULL || pose == NULL) return fail(words[bytes == NULL ? 1 : 2], "it cannot be read");
  vbc_playable binding;
  vbc_play_status status = vbc_play_open(bytes, size, &binding);
  if (status != VBC_PLAY_OK) return fail(words[1], vbc_play_describe(status));
  const size_t width = sizeof(float) * (size_t)binding.columns;
  if (pose_size != width * binding.cage_vertex_count) return fail(words[2], "it is not a pose of this cage");

  /* An engine would hand these ranges to its jobs. */
  void* positions = calloc(binding.vertex_count + 1, width);
  if (positions == NULL) return fail(words[1], "there is no room for its vertices");
  for (size_t first = 0; first < binding.vertex_count && status == VBC_PLAY_OK; first += binding.granule) {
    const size_t left = binding.vertex_count - first;
    const vbc_play_job job = {.binding = &binding,
                              .posed_cage = {.data = pose},
                              .first = first,
                              .count = left < binding.granule ? left : binding.granule,
                              .positions = {.data = positions}};
    status = vbc_play(&job);
  }
  if (status != VBC_PLAY_OK) return fail(words[1], vbc_play_describe(status));

  FILE* output = fopen(words[3], "wb");
  if (output == NULL || fwrite(positions, width, binding.vertex_count, output) != binding.vertex_count ||
      fclose(output) != 0)
    return fail(words[3], "it cannot be written");
  free(positions);
  free(pose);
  free(bytes);
  return 0;
}
