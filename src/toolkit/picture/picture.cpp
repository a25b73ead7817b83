#include "vbc/picture.hpp"

#include "picture/warp.hpp"
#include "vbc/watch.hpp"

namespace vbc {

Picture::Picture(int width, int height, std::span<const float> rgba) {
  auto image = std::make_shared<picture::Image>(width, height);
  if (std::ssize(rgba) != int64_t{4} * width * height)
    fail("a picture of ", width, " x ", height, " needs four numbers for each pixel");
  for (int index = 0; index < width * height; ++index) {
    picture::Pixel& pixel = image->at(index % width, index / width) = picture::Pixel::Map(&rgba[size_t{4} * index]);
    if (!pixel.allFinite()) fail("a pixel is not finite");
    pixel.head<3>() *= pixel[3];
  }
  image_ = std::move(image);
}

Picture::Picture(const Path& path) {
  const Phase phase("reading a picture");
  image_ = std::make_shared<const picture::Image>(picture::read_image(path));
}

int Picture::width() const { return image_->width(); }
int Picture::height() const { return image_->height(); }

std::string Picture::to_png() const {
  const Phase phase("writing a picture");
  return encode_png(*image_);
}

std::vector<float> Picture::rgba() const {
  std::vector<float> values;
  for (int index = 0; index < width() * height(); ++index) {
    picture::Pixel pixel = image_->get(index % width(), index / width());
    if (pixel[3] > 0) pixel.head<3>() /= pixel[3];
    values.insert(values.end(), pixel.begin(), pixel.end());
  }
  return values;
}

std::vector<uint8_t> Picture::alpha() const {
  std::vector<uint8_t> levels(static_cast<size_t>(width()) * height());
  for (int index = 0; index < std::ssize(levels); ++index)
    levels[index] = static_cast<uint8_t>(std::lround(255 * image_->get(index % width(), index / width())[3]));
  return levels;
}

bool names_picture_format(const Path& path) {
  constexpr std::array kExtensions{".png", ".jpg", ".jpeg", ".bmp", ".tga", ".gif", ".pgm", ".ppm"};
  return std::count(kExtensions.begin(), kExtensions.end(), extension_of(path)) > 0;
}

WarpResult warp(const Model& model, const Picture& picture, const Points& pose, const WarpOptions& options) {
  if (model.cage().dimension() != 2) fail("a picture needs a 2D cage, and this model's is 3D");
  WarpOptions placed = options;
  if (options.placement == Placement::automatic)
    placed.placement = picture::choose_placement(model.cage(), picture.image());
  picture::Warped warped = picture::warp_image(model, picture.image(), pose, placed);
  return {Picture(std::make_shared<const picture::Image>(std::move(warped.image))), placed.placement, warped.clipped};
}

}  // namespace vbc
