// Figures of merit for any coordinates; docs/quality.md defines them.
#pragma once

#include "cage/cage_data.hpp"
#include "compare/baselines.hpp"

namespace vbc::compare {

using Figures = std::vector<std::pair<std::string, double>>;

/// Energies, support and the worst violation of each constraint, at the balls' centres.
Figures field_figures(const Field& field, const Domain& domain, const std::vector<kernels::Ball>& balls);

/// The weighted TV right up to the boundary, from that many samples. The differences shorten towards it.
double whole_wtv(const Field& field, const Domain& domain, int samples, int threads);

/// The part of a mesh that is inside a cage, and a pose of that cage.
class PosedMesh {
 public:
  /// Throws Error if no triangle is inside.
  PosedMesh(const CageData& cage, const Points& vertices, const Faces& triangles, const Points& pose);

  /// The support at its vertices, creases (in 3D) and the ARAP energy.
  [[nodiscard]] Figures figures(const Field& field) const;

 private:
  int dimension_;
  std::vector<Vec3> rest_;
  std::vector<Facet> triangles_;
  Eigen::Matrix3Xd pose_;
};

}  // namespace vbc::compare
