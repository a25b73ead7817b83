// One cell of the octree that places the nodes: whether it is outside the cage, fine enough, or to be split.
#pragma once

#include "common/survey/cage.hpp"

namespace vbc::kernels {

enum class CellFate : int32_t { outside, kept, split };

/// It comes with its parent's depth and facet.
struct OpenCell {
  Double3 centre;
  double size;
  double depth;   // of the centre; negative if it is outside the cage
  int32_t facet;  // the closest
  CellFate fate;
};

/// Near a vertex a cell's size is about that vertex's spacing, and far away about `growth` times the distance.
struct CellRuleView {
  const float* spacings;
  QuadTree vertex_tree;
  double growth, least_spacing;

  VBC_SHARED_CALL void judge(const CageView& cage, OpenCell& cell) const {
    const double half_diagonal = cell.size * sqrt(static_cast<double>(cage.dimension)) / 2;
    const FacetPoint closest = cage.closest(cell.centre, cell.facet);
    const bool is_inside = fabs(cell.depth) > half_diagonal ? cell.depth > 0 : cage.contains(cell.centre);
    cell.depth = is_inside ? closest.distance : -closest.distance;
    cell.facet = closest.facet;
    cell.fate = cell.depth < -half_diagonal          ? CellFate::outside
                : is_too_coarse(cage, cell, closest) ? CellFate::split
                                                     : CellFate::kept;
  }

 private:
  /// Sizes are powers of two, so they miss the wanted spacing by up to √2 either way.
  [[nodiscard]] VBC_SHARED bool is_too_coarse(const CageView& cage, const OpenCell& cell,
                                              const FacetPoint& closest) const {
    const double least = cell.size * cell.size / 2;
    const auto wants_less = [&](double spacing, double distance) {
      return spacing * spacing + growth * growth * distance * distance < least;
    };
    const Facet& facet = cage.facets[closest.facet];
    if (wants_less(dot(closest.weights, Double3{spacings[facet[0]], spacings[facet[1]], spacings[facet[2]]}),
                   closest.distance))
      return true;
    const Quad3 centre = splat3(cell.centre);
    const Quad reach = splat(static_cast<float>((least - least_spacing * least_spacing) / (growth * growth)));
    return vertex_tree.any(
        [&](const QuadBoxes& boxes) { return at_most(boxes.squared_distances(centre), reach); },
        [&](int vertex) { return wants_less(spacings[vertex], length_of(cage.vertices[vertex] - cell.centre)); });
  }
};

}  // namespace vbc::kernels
