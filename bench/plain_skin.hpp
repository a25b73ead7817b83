#pragma once

#include "bench.hpp"

namespace vbc::bench {

/// As engines skin on the CPU, in vectors of four floats, which are SSE's on x86: blend four matrices, and apply the
/// result to the position, the normal and the tangent.
class PlainSkin {
 public:
  explicit PlainSkin(const Points& points) : bones_(64, Eigen::Matrix4f::Identity()), posed_(3 * points.rows()) {
    for (Eigen::Index row = 0; row < points.rows(); ++row) {
      const auto bone = static_cast<uint8_t>(60 * row / points.rows());
      const Eigen::Vector3f point = points.row(row).cast<float>();
      vertices_.push_back({point,
                           Eigen::Vector3f::UnitX(),
                           Eigen::Vector3f::UnitY(),
                           {0.4F, 0.3F, 0.2F, 0.1F},
                           bone + Indices(0, 1, 2, 3)});
    }
  }

  /// With `positions`, it skins only those, in place of its own.
  void play(const Eigen::Vector3f* positions = nullptr) {
    Eigen::Vector4f* target = posed_.data();
    for (const Vertex& own : vertices_) {
      const Eigen::Matrix4f blend = own.weights[0] * bones_[own.bones[0]] + own.weights[1] * bones_[own.bones[1]] +
                                    own.weights[2] * bones_[own.bones[2]] + own.weights[3] * bones_[own.bones[3]];
      const auto turned = [&](const Eigen::Vector3f& by) -> Eigen::Vector4f {
        return by.x() * blend.col(0) + by.y() * blend.col(1) + by.z() * blend.col(2);
      };
      const auto unit = [](const Eigen::Vector4f& direction) -> Eigen::Vector4f {
        return direction / direction.norm();
      };
      *target++ = turned(positions != nullptr ? *positions++ : own.position) + blend.col(3);
      if (positions != nullptr) continue;
      *target++ = unit(turned(own.normal));
      *target++ = unit(turned(own.tangent));
    }
    benchmark::DoNotOptimize(posed_.data());
  }

 private:
  using Indices = Eigen::Array<uint8_t, 4, 1>;
  struct Vertex {
    Eigen::Vector3f position, normal, tangent;
    std::array<float, 4> weights;
    Indices bones;
  };

  std::vector<Eigen::Matrix4f> bones_;
  std::vector<Vertex> vertices_;
  std::vector<Eigen::Vector4f> posed_;
};

}  // namespace vbc::bench
