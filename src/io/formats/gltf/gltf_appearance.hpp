// The base colours and textures of a glTF file, for showing it.
#pragma once

#include "formats/formats.hpp"

namespace vbc::io {

struct Appearance {
  struct Material {
    std::array<double, 4> colour{1, 1, 1, 1};  // linear, with alpha
    int image = -1;
    bool is_opaque = true;
    std::vector<Facet> triangles;
  };

  std::vector<float> texture_coordinates;  // two for each of the file's vertices
  std::vector<Material> materials;         // the last has the triangles without one
  std::vector<std::string> images;         // as data URIs; empty for one that is not used or not found
  std::vector<std::string> warnings;
};

Appearance read_appearance(const Source& source);

/// The files of its images and buffers.
std::vector<Path> gltf_references(const Source& source);

class GltfBuilder;

/// Puts the images that a document refers to into its buffer.
void embed_images(const Path& folder, GltfBuilder& builder, std::vector<std::string>& warnings);

}  // namespace vbc::io
