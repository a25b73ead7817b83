// Figures of a deformed mesh; docs/quality.md defines them.
#pragma once

#include "compare/figures.hpp"

namespace vbc::compare {

/// The part of a mesh that is inside a cage. All is in the unit box.
class InnerMesh {
 public:
  /// Throws Error if no triangle is inside.
  InnerMesh(const CageData& cage, const Points& vertices, const Faces& triangles);

  [[nodiscard]] const std::vector<Vec3>& vertices() const { return rest_; }
  /// Also adds the mean support at its vertices to the figures.
  [[nodiscard]] Eigen::Matrix3Xd deform(const WeightsAt& field, const std::vector<Vec3>& pose, Figures& figures) const;
  /// Adds the ARAP energy, the creases (in 3D), and the mean distance from `asked`.
  void measure(const Eigen::Matrix3Xd& posed, const Eigen::Matrix3Xd& asked, Figures& figures) const;

 private:
  int dimension_;
  std::vector<Vec3> rest_;
  std::vector<Facet> triangles_;
};

}  // namespace vbc::compare
