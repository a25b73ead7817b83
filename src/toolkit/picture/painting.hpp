// Coordinates shown on a surface: a mesh, a 2D cage's inside, or a slice through a 3D cage. All is in the unit box.
#pragma once

#include <optional>

#include "formats/mesh_data.hpp"
#include "picture/image.hpp"
#include "vbc/model.hpp"
#include "weights/cage/cage_data.hpp"

namespace vbc::picture {

struct Surface {
  std::vector<Vec3> vertices;
  std::vector<Facet> triangles;
  std::vector<double> depths;  // for a slice, each vertex's signed distance inside the cage; it ends where that is 0
};

/// Rows are the directions of the picture's right, its up, and towards the viewer.
using View = Eigen::Matrix3d;

/// Faces a 3D cage's broad side from a little above, on the side of the given vertex, and then turns by `degrees`.
View choose_view(const Domain& domain, std::optional<Vec3> vertex, double degrees);

/// A grid of `cells` across, on the plane that faces the view through the given vertex, or else through the cage's
/// middle.
Surface slice(const Domain& domain, const View& view, std::optional<Vec3> vertex, int cells, int threads);

/// What each vertex of a surface shows: a colour, or a value on the colour scale.
struct Paint {
  std::vector<Vec3> colours;
  std::vector<double> values;
  double largest = 1;  // the scale's end
  bool isolines = false;
  std::string title;
  std::vector<Vec3> cage_colours;  // one for each of the user's cage vertices

  [[nodiscard]] Vec3 colour_at(size_t vertex) const;
};

Paint paint_coordinate(const Model& model, const Weights& weights, int vertex);
Paint paint_colours(const Weights& weights, std::vector<Vec3> cage_colours);
/// The density of the model's smoothness energy.
Paint paint_density(const Model& model, const std::vector<Vec3>& points, const Weights& weights,
                    const WeightOptions& options);

/// Hues around the cage, which differ enough between neighbours to show each one's reach.
std::vector<Vec3> default_colours(const CageData& cage, const View& view);

/// The surface with the cage over it, and a legend for values. `cage` has a position for each of the user's vertices.
Image render(const Surface& surface, const Paint& paint, const std::vector<Vec3>& cage, const Faces& facets,
             const View& view, int size);

}  // namespace vbc::picture
