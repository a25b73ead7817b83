// Deforms a picture by a 2D cage.
#pragma once

#include <Eigen/Geometry>

#include "picture/image.hpp"
#include "vbc/picture.hpp"

namespace vbc::picture {

/// Pixels if the cage lies about within the picture's rectangle, else fit. Of the two directions of y it takes up,
/// unless down puts clearly more of the picture's subject inside the cage.
Placement choose_placement(const Cage& cage, const Image& image);

/// From pixels to the unit box. The placement is not `automatic`.
Eigen::Affine2d placement_map(const Cage& cage, const Image& image, Placement placement);

struct Warped {
  Image image;
  bool clipped;  // the pose moved some of the cage's contents off the canvas
};

Warped warp_image(const Model& model, const Image& image, const Points& pose, const WarpOptions& options);

}  // namespace vbc::picture
