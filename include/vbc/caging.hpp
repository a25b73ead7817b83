// Cages for shapes that have none. This is the library vbc::caging; the core needs none of it.
#pragma once

#include <array>
#include <cstdint>
#include <optional>
#include <span>

#include "vbc/cage.hpp"
#include "vbc/pose.hpp"

namespace vbc {

enum class Symmetry { automatic, none, x, y, z };

struct CageOptions {
  /// The most vertices that the cage may have. Without it, the count follows the shape.
  std::optional<int> vertices = {};
  /// The least distance from the shape to its cage, as a share of the shape's longest side.
  double clearance = 0.005;
  /// A mirror plane passes through the middle of the shape's box. `automatic` takes those that the shape has.
  Symmetry symmetry = Symmetry::automatic;
  int threads = 0;  ///< 0 for all cores. The cage does not depend on it.
  /// Whether the clearance narrows in the gaps between limbs, so that they stay apart. Unless this is set, the default
  /// clearance does, and any other does not.
  std::optional<bool> narrows = {};
  Pins skeleton = {};             ///< Its joints get rings of vertices.
  bool keep_strays = false;       ///< Hold the points that find_strays names, too.
  bool mentions_touching = true;  ///< Tell a Watcher of parts that touch and could not be parted.
};

/// A cage as a file would have it, in the shape's units.
struct CageMesh {
  Points vertices;
  Faces faces;                            ///< They face outward: edges in 2D, and triangles or a lattice's quads in 3D.
  std::vector<std::string> notices = {};  ///< What a Watcher was told while it was made.

  /// A lattice's inner vertices become handles.
  [[nodiscard]] Cage to_cage() const { return Cage(vertices, faces).with_handles(); }
};

/// A tight cage around triangles (m × 3), edges (m × 2) or, without faces, the points. A shape that lies in an axis
/// plane gets a 2D outline. The cage is closed and manifold, never crosses itself, and has no angle under 12°.
/// A Watcher hears of strays that were left out, and of parts that touch and could not be parted.
/// Throws Error if the vertices allowed are too few, and says how many would do.
VBC_API CageMesh make_cage(const Points& vertices, const Faces& faces = {}, const CageOptions& options = {});

/// The same for a character with `options.skeleton`, ready to train. Limbs that touch or overlap at rest, and props,
/// get parts of the cage that move apart. Such a cage may pass through itself, and knows which part a point belongs to.
/// Its vertices and faces alone do not, so keep the Cage, or a model of it.
VBC_API Cage make_character_cage(const Points& vertices, const Faces& faces, const CageOptions& options);

/// An outline around all that shows of a picture. `alpha` has a byte for each pixel, row by row from the top.
/// The outline is in pixels from the lower left corner.
VBC_API CageMesh make_outline(std::span<const uint8_t> alpha, int width, int height, const CageOptions& options = {});

/// A box around the points, with that many vertices along each axis. Flat points ignore the count across their plane,
/// and take counts that end in 1 for the two axes of any plane.
VBC_API CageMesh make_lattice(const Points& vertices, std::array<int, 3> counts,
                              double clearance = CageOptions().clearance);

/// The rows of those few points that no face has, and that lie far from all the others.
VBC_API std::vector<int> find_strays(const Points& vertices, const Faces& faces = {}, int threads = 0);

/// The centres of Gaussian splats without those that float alone, faintly or far away. Opacities are from 0 to 1.
VBC_API Points without_floaters(const Points& centres, std::span<const double> opacities, int threads = 0);

}  // namespace vbc
