// What a device does to play a binding.
#pragma once

#include <array>

#include "host/grouped_rows.hpp"
#include "host/interface.hpp"

namespace vbc::kernels {

/// Where a cage's vertices are, and where the points that it moves go.
struct Deformation {
  const Float3* offsets;  // from the origin
  std::array<double, 3> origin;
  const double* off_plane;  // null, or for each point what is added along plane_axis
  int plane_axis;
  char* output;
  size_t stride;  // in bytes
  int columns;
  bool is_double;
};

/// The lanes of a group's Jacobians, column by column.
struct JacobianGroup {
  PerPoint columns[3][3];
};

/// A vector for each bound point, in a caller's memory. Null data stands for none.
struct Vectors {
  char* data;
  size_t stride;  // in bytes
  int columns;
  bool is_double;
};

struct Turning {
  Vectors normals, tangents, turned_normals, turned_tangents;
};

/// Plays a binding in host memory, a chunk at a time.
struct Player {
  void (*deform)(const GroupChunk&, const Deformation&);
  /// gradients, with three values for each vertex, and the vertices' motions → columns
  void (*jacobians)(const GroupChunk& gradients, size_t group, const Float3* motions, JacobianGroup&);
  /// the same for a whole chunk, with its normals and tangents → the turned ones
  void (*turn)(const GroupChunk& gradients, const Float3* motions, const Turning&);
};

/// Plays a binding in a GPU's memory, where it is a sparse matrix that multiplies 3D points.
class Deformer : public Interface {
 public:
  virtual void deform(const float* cage, size_t cage_stride, float* deformed, size_t deformed_stride,
                      void* stream) const = 0;
  /// For the self-check: the same from and to packed arrays in host memory.
  [[nodiscard]] virtual std::vector<float> deform_through_host(std::span<const float> cage) = 0;
};

}  // namespace vbc::kernels
