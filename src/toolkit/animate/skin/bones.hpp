// Finds bones that reproduce some frames, by smooth skinning decomposition (Le and Deng, 2012).
#pragma once

#include <map>

#include "animate/skin/skin_weights.hpp"

namespace vbc::animate {

/// Fits bones to frames, for fixed weights. All that it needs of a frame is, for each bone, the sum over the points of
/// importance · weight · posed point · (point at rest, 1)ᵀ. That is linear in the frame, and so in its cage.
class BoneFit {
 public:
  BoneFit(const Eigen::Matrix3Xf& rest, const std::vector<SkinWeights>& skin, const Eigen::VectorXf& importance,
          int bone_count);

  /// Those sums, for any number of frames.
  [[nodiscard]] std::vector<Eigen::MatrixX4d> sums_of(const Eigen::MatrixXf& posed) const;
  /// Each bone in turn takes the rotation, even scale and shift that best suit the others. It starts from `bones`.
  void improve(const std::vector<Eigen::MatrixX4d>& sums, int rounds, std::vector<Track>& bones, int threads) const;
  /// The mean of a bone's points at rest.
  [[nodiscard]] Vec3 centre(int bone) const;

 private:
  const Eigen::Matrix3Xf& rest_;
  const std::vector<SkinWeights>& skin_;
  const Eigen::VectorXf& importance_;
  std::vector<std::map<int, Eigen::Matrix4d>> overlaps_;  // of two bones' weights, with the points' moments
};

/// That many bones, from scratch.
std::vector<Track> find_bones(const Examples& frames, int count, int threads);

/// More for the points with the largest errors, which lowers the worst one.
Eigen::VectorXf importance_of(const Eigen::VectorXf& squared_errors);

}  // namespace vbc::animate
