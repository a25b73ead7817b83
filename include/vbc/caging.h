/* Cages for shapes that have none, from C. This is the library vbc::caging. The rules of vbc.h hold here too.
 *
 *   a mesh --vbc_make_cage--> cage mesh --vbc_cage_mesh_to_cage--> cage --vbc_train--> ...
 */
#ifndef VBC_CAGING_H
#define VBC_CAGING_H

/* NOLINTBEGIN(modernize-*, readability-identifier-naming): this is C */
#include "vbc/vbc.h"

#ifdef __cplusplus
extern "C" {
#endif

typedef struct vbc_cage_mesh vbc_cage_mesh;

enum { VBC_SYMMETRY_AUTO = 0, VBC_SYMMETRY_NONE = 1, VBC_SYMMETRY_X = 2, VBC_SYMMETRY_Y = 3, VBC_SYMMETRY_Z = 4 };

typedef struct vbc_cage_options {
  size_t size;
  int32_t vertices;  /* the most that the cage may have; 0 for a count that suits the shape */
  int32_t symmetry;  /* VBC_SYMMETRY_... */
  double clearance;  /* as a share of the shape's longest side; 0 for 0.005 but less between limbs; negative for none */
  int32_t threads;   /* 0 for all cores */
  vbc_points joints; /* of a skeleton, which get rings of vertices; or none */
  const int32_t* parents; /* each joint's, or -1 */
  int32_t keep_strays;    /* not 0: the cage also holds far points that no face has */
} vbc_cage_options;

/* A tight cage around triangles (3 corners), edges (2) or, with no faces, the points. A shape that lies in an axis
 * plane gets a 2D outline. */
VBC_C_API vbc_status vbc_make_cage(const vbc_points* vertices, const uint32_t* indices, size_t face_count,
                                   int32_t corners, const vbc_cage_options* options, vbc_cage_mesh** mesh,
                                   vbc_error* error);
/* The same for a character with the options' joints, ready to train. Limbs that touch or overlap at rest get parts of
 * the cage that move apart, which its vertices and faces alone would not keep. */
VBC_C_API vbc_status vbc_make_character_cage(const vbc_points* vertices, const uint32_t* triangles,
                                             size_t triangle_count, const vbc_cage_options* options, vbc_cage** cage,
                                             vbc_error* error);

/* An outline around what shows of a picture, in pixels from its lower left corner. `alpha` has a byte for each pixel,
 * row by row from the top. */
VBC_C_API vbc_status vbc_make_outline(const uint8_t* alpha, int32_t width, int32_t height,
                                      const vbc_cage_options* options, vbc_cage_mesh** mesh, vbc_error* error);
/* A box with counts[0] x counts[1] x counts[2] vertices. Of the options, only the clearance counts. */
VBC_C_API vbc_status vbc_make_lattice(const vbc_points* vertices, const int32_t counts[3],
                                      const vbc_cage_options* options, vbc_cage_mesh** mesh, vbc_error* error);

/* The data of both lives as long as the mesh. The faces are edges in 2D, and triangles or a lattice's quads in 3D. */
VBC_C_API vbc_points vbc_cage_mesh_vertices(const vbc_cage_mesh* mesh);
VBC_C_API const uint32_t* vbc_cage_mesh_faces(const vbc_cage_mesh* mesh, size_t* face_count, int32_t* corners);
/* A lattice's inner vertices become handles. */
VBC_C_API vbc_status vbc_cage_mesh_to_cage(const vbc_cage_mesh* mesh, vbc_cage** cage, vbc_error* error);
/* As vbc_model_notice. */
VBC_C_API const char* vbc_cage_mesh_notice(const vbc_cage_mesh* mesh, size_t index);
VBC_C_API void vbc_cage_mesh_destroy(vbc_cage_mesh* mesh);

#ifdef __cplusplus
}
#endif
/* NOLINTEND(modernize-*, readability-identifier-naming) */
#endif
