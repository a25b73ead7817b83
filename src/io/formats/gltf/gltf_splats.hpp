// Gaussian splats in glTF, by KHR_gaussian_splatting.
#pragma once

#include "formats/gltf/gltf_scene.hpp"

namespace vbc::io {

inline std::string splat_attribute(const std::string& name) { return "KHR_gaussian_splatting:" + name; }

inline bool has_splats(const GltfScene::Part& part) {
  return part.primitive->attributes.contains(splat_attribute("ROTATION")) &&
         part.primitive->attributes.contains(splat_attribute("SCALE"));
}

/// The part's rotations, scales and harmonics by attribute, after each splat's Jacobian.
std::map<std::string, Points> moved_splats(const GltfScene& scene, const GltfScene::Part& part,
                                           const std::function<Eigen::Matrix3d(Eigen::Index)>& jacobian_of);

}  // namespace vbc::io
