// Cages and points for the tests.
#pragma once

#include <map>

#include "common/random.hpp"
#include "vbc/vbc.hpp"
#include "weights/cage/cage_data.hpp"

namespace vbc::test {

using Polygons = std::vector<std::vector<int>>;
using Outline = std::vector<std::array<double, 2>>;

struct Shape {
  Points vertices;
  Polygons polygons;

  [[nodiscard]] Cage cage() const { return {vertices, polygons}; }
  /// This shape and another, scaled and then moved.
  [[nodiscard]] Shape with(const Shape& other, double scale, const Vec3& shift) const;
};

Shape polygon(const Outline& outline);
Shape prism(const Outline& outline, double height = 1);
Outline ell();
Outline spiral(int turns);
/// A closed surface of quads on the unit sphere, each vertex's radius varied by up to `roughness`.
Shape sphere(int rings, int segments, double roughness = 0, uint64_t seed = 0);
Shape torus(int rings);
Shape schoenhardt();
/// A star-shaped cage, with concave parts.
Shape random_shape(int dimension, uint64_t seed);

/// Cages that are hard in some way, by name.
std::map<std::string, Shape> awkward_shapes();

Points interior_points(const Cage& cage, int count, uint64_t seed = 0);

/// A small network and a short run.
TrainOptions quick_options(const Cage& cage, int steps, Preset preset = Preset::fast);

/// The same for a model that averages the formula over a ball at each point, in place of keeping it at nodes.
TrainOptions options_without_nodes(const Cage& cage, int steps, Preset preset = Preset::fast);

/// A model without nodes as the first release would have made it.
Model as_version_1(const Model& model);

/// Most of its points are in more than kMaxHits simplices.
Model crowded_model();

/// The model with random parameters, large enough to prefer some simplices strongly.
Model scrambled(const Model& model, uint64_t seed, float size = 0.5F);

/// The model with a reweighing whose parameters are random, up to that size.
Model reweighed_at_random(const Model& model, uint64_t seed, float size);

/// Non-negativity, partition of unity and reproduction at the points, and the Lagrange property.
void expect_valid_weights(const Model& model, const Points& points, bool raw);

/// The message of the Error that `work` throws; empty if it throws none.
std::string error_of(const std::function<void()>& work);

}  // namespace vbc::test

#define EXPECT_ERROR(statement, part)                                             \
  do {                                                                            \
    const std::string message = vbc::test::error_of([&] { (void)(statement); });  \
    EXPECT_NE(message.find(part), std::string::npos) << "the error: " << message; \
  } while (false)
