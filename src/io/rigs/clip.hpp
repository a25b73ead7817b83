// Plays an animation of a glTF file, as the specification's appendix on interpolation says.
#pragma once

#include <nlohmann/json.hpp>

#include "formats/gltf/gltf_scene.hpp"

namespace vbc::io {

class Clip {
 public:
  /// The scene must outlive it.
  Clip(const GltfScene& scene, const nlohmann::json& animation);

  [[nodiscard]] double seconds() const { return seconds_; }
  [[nodiscard]] GltfScene::Nodes nodes_at(double time) const;

 private:
  struct Channel {
    int node;
    std::vector<double> tinygltf::Node::*property;
    std::string interpolation;
    std::vector<double> times;
    Points keys;  // a row for each time; for a spline, three

    [[nodiscard]] Eigen::VectorXd at(double time) const;
  };

  const GltfScene& scene_;
  std::vector<Channel> channels_;
  double seconds_ = 0;
};

}  // namespace vbc::io
