// Deforms a picture by a 2D cage.
#pragma once

#include "picture/image.hpp"
#include "vbc/model.hpp"

namespace vbc::picture {

enum class Placement {
  automatic,
  pixels_up,    // a unit is a pixel, from the picture's lower left corner
  pixels_down,  // the same from the upper left corner, with y down
  fit,          // the picture is centred on the cage's box, as small as covers it, with y up
};

/// Pixels if the cage lies about within the picture's rectangle, else fit. Of the two directions of y it takes up,
/// unless down puts clearly more of the picture's subject inside the cage.
Placement choose_placement(const Cage& cage, const Image& image);

struct WarpOptions {
  Placement placement = Placement::automatic;
  bool draws_outside = true;  // else only what is inside the cage is drawn
  bool expand = false;        // the canvas grows to hold the posed cage
  WeightOptions weights = {};
};

struct Warped {
  Image image;
  bool clipped;  // the pose moved some of the cage's contents off the canvas
};

Warped warp(const Model& model, const Image& image, const Points& pose, const WarpOptions& options);

}  // namespace vbc::picture
