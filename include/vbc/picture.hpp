// Warped pictures, and pictures of coordinates. This is part of vbc::toolkit.
#pragma once

#include <optional>

#include "vbc/asset.hpp"
#include "vbc/pose.hpp"

namespace vbc {

namespace picture {
class Image;
}

/// Copies share their pixels.
class VBC_API Picture {
 public:
  /// Red, green, blue and alpha from 0 to 1 for each pixel, row by row from the top.
  Picture(int width, int height, std::span<const float> rgba);
  /// PNG, JPEG, BMP, TGA, GIF or PNM, turned upright as its EXIF tag says.
  explicit Picture(const Path& path);

  [[nodiscard]] int width() const;
  [[nodiscard]] int height() const;
  [[nodiscard]] std::vector<float> rgba() const;
  /// A byte for each pixel, for make_outline.
  [[nodiscard]] std::vector<uint8_t> alpha() const;
  /// With the depth and the colour profile that its file had.
  [[nodiscard]] std::string to_png() const;

  /// For vbc's own use.
  explicit Picture(std::shared_ptr<const picture::Image> image) : image_(std::move(image)) {}
  [[nodiscard]] const picture::Image& image() const { return *image_; }

 private:
  std::shared_ptr<const picture::Image> image_;
};

/// Whether the extension names one of those formats.
VBC_API bool names_picture_format(const Path& path);

/// How a picture lies in a 2D cage's plane. `automatic` takes pixels if the cage lies about within the picture.
enum class Placement {
  automatic,
  pixels_up,    ///< a unit is a pixel, from the picture's lower left corner
  pixels_down,  ///< the same from the upper left corner, with y down
  fit,          ///< the picture is centred on the cage's box, as small as covers it, with y up
};

/// The names of those, in their order.
constexpr std::array<std::string_view, 4> kPlacementNames{"auto", "pixels-up", "pixels-down", "fit"};

struct WarpOptions {
  Placement placement = Placement::automatic;
  bool draws_outside = true;  ///< else only what is inside the cage is drawn
  bool expand = false;        ///< the canvas grows to hold the posed cage
  WeightOptions weights = {};
};

struct WarpResult {
  Picture picture;
  Placement placement;  ///< The one that was used.
  bool clipped;         ///< The pose moved some of the cage's contents off the canvas.
};

/// Deforms a picture by a pose of a 2D model's cage.
VBC_API WarpResult warp(const Model& model, const Picture& picture, const Points& pose,
                        const WarpOptions& options = {});

/// A mesh with its weights. Without one, the functions below show the inside of a 2D cage or a slice through a 3D one.
struct BoundAsset {
  Asset asset;
  Binding binding;
};

struct PaintOptions {
  /// What is shown: one cage vertex's weight, the density of the model's energy, or else interpolated colours.
  std::optional<int> vertex = {};
  bool density = false;
  Points colours = {};  ///< K × 3 from 0 to 1. Without rows, the cage's own or a wheel of hues.
  std::optional<Points> pose = {};
  int size = 1024;  ///< A picture's width and height.
  double turn = 0;  ///< Of the view of a 3D cage, in degrees.
  WeightOptions weights = {};
};

/// The bytes of a PNG file or, if `output` is named so, of a mesh with vertex colours.
VBC_API std::string paint(const Model& model, const std::optional<BoundAsset>& mesh, const Path& output,
                          const PaintOptions& options = {});

/// All that the posing page shows, as JSON. A picture is for a 2D cage with no mesh.
VBC_API std::string posing_scene(const Model& model, const std::optional<BoundAsset>& mesh,
                                 const std::optional<Picture>& picture, const Points& pose,
                                 const WeightOptions& options, Warnings& warnings, const Pins& skeleton = {});

}  // namespace vbc
