// The points at which a pose's rigidity is measured. All is in the unit box, and by the domain's vertices.
#pragma once

#include "host/rows.hpp"
#include "vbc/model.hpp"
#include "weights/cage/cage_data.hpp"

namespace vbc::rigid {

/// What one cage vertex does to a point.
struct Influence {
  int vertex;
  double weight;
  Vec3 gradient;
};

struct Sample {
  enum class Kind { surface, inside, empty };  // on the shape, in it, or in the space around it

  Vec3 position;
  double measure;  // its share of the energy
  Kind kind;
};

struct Samples {
  std::vector<Sample> points;
  /// Only a point's strongest vertices, corrected so that they still reproduce every affine pose.
  kernels::Rows<Influence> influences;
};

/// Their number follows the cage, and not the mesh. Without vertices, the shape is the cage's inside.
Samples draw_samples(const Model& model, const Points& vertices, const Faces& triangles, Compute compute);

}  // namespace vbc::rigid
