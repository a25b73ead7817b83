// Plays an animation of a glTF file, as the specification's appendix on interpolation says.
#pragma once

#include <nlohmann/json.hpp>

#include "formats/gltf/gltf_scene.hpp"

namespace vbc::io {

/// What a channel moves, whether it says so itself or by KHR_animation_pointer. The path is empty unless that is a
/// node.
struct ChannelTarget {
  explicit ChannelTarget(const nlohmann::json& channel);

  size_t node = 0;
  std::string path;
};

class Clip {
 public:
  /// The scene must outlive it.
  Clip(const GltfScene& scene, const nlohmann::json& animation);

  /// The time of its last key.
  [[nodiscard]] double seconds() const { return seconds_; }

  /// Up to that many of the times at which a node has a translation key.
  [[nodiscard]] std::vector<double> some_key_times(size_t most) const;

  /// The time of one of that many even frames. They start at 0, unless the clip was cut from a longer timeline.
  [[nodiscard]] double time_of(int frame, int frames) const;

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
  double first_key_ = INFINITY, seconds_ = 0;
};

}  // namespace vbc::io
