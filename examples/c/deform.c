/* Trains coordinates for an L-shaped 2D cage, and moves three vertices of an interleaved buffer with it.
 * Usage: deform [MODEL_TO_SAVE] */
#include <stdio.h>
#include <vbc/vbc.h>

typedef struct {
  float position[2], uv[2];
} Vertex;

int main(int count, char** words) {
  float corners[6][2] = {{0, 0}, {3, 0}, {3, 1}, {1, 1}, {1, 3}, {0, 3}};
  const uint32_t outline[6] = {0, 1, 2, 3, 4, 5};
  Vertex mesh[3] = {{{0.5F, 0.5F}, {0, 0}}, {{2.5F, 0.5F}, {1, 0}}, {{0.5F, 2.5F}, {0, 1}}};
  const vbc_points cage_points = {corners, VBC_FLOAT32, 2, 6, 0};
  const vbc_points rest = {mesh, VBC_FLOAT32, 2, 3, sizeof(Vertex)};
  const vbc_output_points deformed = {mesh, VBC_FLOAT32, 2, 3, sizeof(Vertex)};

  vbc_error error;
  vbc_cage* cage = NULL;
  vbc_model* model = NULL;
  vbc_binding* binding = NULL;
  vbc_status status = vbc_cage_create(&cage_points, outline, 1, 6, &cage, &error);
  if (status == VBC_OK) status = vbc_train(cage, NULL, &model, &error);
  if (status == VBC_OK && count > 1) status = vbc_model_save(model, words[1], &error);
  if (status == VBC_OK) status = vbc_bind(model, &rest, NULL, &binding, &error);

  for (int frame = 1; frame <= 3 && status == VBC_OK; ++frame) {
    corners[1][1] += 0.5F; /* lift the right arm */
    corners[2][1] += 0.5F;
    status = vbc_binding_deform(binding, &cage_points, &deformed, 1, &error);
    printf("frame %d: (%.2f, %.2f)\n", frame, mesh[1].position[0], mesh[1].position[1]);
  }
  if (status != VBC_OK) fprintf(stderr, "%s\n", error.message);
  vbc_binding_destroy(binding);
  vbc_model_destroy(model);
  vbc_cage_destroy(cage);
  return status == VBC_OK ? 0 : 1;
}
