#include "animate/skin/bones.hpp"

#include "base/geometry/rotation.hpp"
#include "host/parallel.hpp"
#include "vbc/watch.hpp"

namespace vbc::animate {
namespace {

using Affine = Eigen::Matrix<double, 3, 4>;

/// Gives each point to the one bone that suits it best, and returns its squared error.
Eigen::VectorXf assign(const Examples& frames, const std::vector<Track>& bones, std::vector<SkinWeights>& skin) {
  Eigen::VectorXf errors = Eigen::VectorXf::Constant(frames.rest.cols(), INFINITY);
  const Eigen::Matrix4Xf rest = frames.rest.colwise().homogeneous();
  for (size_t bone = 0; bone < bones.size(); ++bone) {
    const Eigen::RowVectorXf own = (bones[bone] * rest - frames.posed).colwise().squaredNorm();
    for (Eigen::Index point = 0; point < own.size(); ++point) {
      if (own[point] < errors[point]) skin[point].bones[0] = static_cast<uint16_t>(bone);
    }
    errors = errors.cwiseMin(own.transpose());
  }
  return errors;
}

/// Halves the bones with the most error, across their longest side.
void split(const Examples& frames, const Eigen::VectorXf& errors, int most, std::vector<Track>& bones,
           std::vector<SkinWeights>& skin) {
  std::vector<float> totals(bones.size());
  std::vector<Eigen::AlignedBox3f> boxes(bones.size());
  for (Eigen::Index point = 0; point < errors.size(); ++point) {
    totals[skin[point].bones[0]] += errors[point];
    boxes[skin[point].bones[0]].extend(frames.rest.col(point));
  }
  for (size_t left = 1 + bones.size() / 4; left > 0 && std::ssize(bones) < most; --left) {
    const auto worst = std::ranges::max_element(totals) - totals.begin();
    totals[worst] = -1;
    int axis = 0;
    boxes[worst].sizes().maxCoeff(&axis);
    for (Eigen::Index point = 0; point < errors.size(); ++point) {
      if (skin[point].bones[0] == worst && frames.rest(axis, point) > boxes[worst].center()[axis])
        skin[point].bones[0] = static_cast<uint16_t>(bones.size());
    }
    bones.push_back(Track(bones[worst]));
  }
}

}  // namespace

BoneFit::BoneFit(const Eigen::Matrix3Xf& rest, const std::vector<SkinWeights>& skin, const Eigen::VectorXf& importance,
                 int bone_count)
    : rest_(rest), skin_(skin), importance_(importance), overlaps_(bone_count) {
  for (Eigen::Index point = 0; point < rest.cols(); ++point) {
    const Eigen::Vector4d lever = rest.col(point).cast<double>().homogeneous();
    const Eigen::Matrix4d moments = importance[point] * lever * lever.transpose();
    const auto& [bones, weights] = skin[point];
    for (int one = 0; one < kInfluences && weights[one] > 0; ++one) {
      for (int other = 0; other < kInfluences && weights[other] > 0; ++other)
        overlaps_[bones[one]].try_emplace(bones[other], Eigen::Matrix4d::Zero()).first->second +=
            double{weights[one]} * weights[other] * moments;
    }
  }
}

std::vector<Eigen::MatrixX4d> BoneFit::sums_of(const Eigen::MatrixXf& posed) const {
  std::vector<Eigen::MatrixX4d> sums(overlaps_.size(), Eigen::MatrixX4d::Zero(posed.rows(), 4));
  Eigen::VectorXd own;
  for (Eigen::Index point = 0; point < rest_.cols(); ++point) {
    own = importance_[point] * posed.col(point).cast<double>();
    const Eigen::RowVector4d lever = rest_.col(point).cast<double>().homogeneous().transpose();
    for (int k = 0; k < kInfluences && skin_[point].weights[k] > 0; ++k)
      sums[skin_[point].bones[k]] += own.lazyProduct(skin_[point].weights[k] * lever);
  }
  return sums;
}

Vec3 BoneFit::centre(int bone) const {
  return overlaps_[bone].contains(bone) ? Vec3(overlaps_[bone].at(bone).col(3).hnormalized()) : Vec3::Zero();
}

void BoneFit::improve(const std::vector<Eigen::MatrixX4d>& sums, int rounds, std::vector<Track>& bones,
                      int threads) const {
  parallel_for(bones[0].rows() / 3, threads, [&](size_t frame) {
    const auto first = static_cast<Eigen::Index>(3 * frame);
    std::vector<Affine> own;
    own.reserve(bones.size());
    for (const Track& bone : bones) own.emplace_back(bone.middleRows<3>(first).cast<double>());
    for (int step = 0; step < rounds * std::ssize(bones); ++step) {
      const int bone = step % static_cast<int>(bones.size());
      if (!overlaps_[bone].contains(bone)) continue;
      Affine left = sums[bone].middleRows<3>(first);
      for (const auto& [other, overlap] : overlaps_[bone]) {
        if (other != bone) left -= own[other] * overlap;
      }
      const Eigen::Matrix4d& moments = overlaps_[bone].at(bone);
      const Vec3 middle = centre(bone);
      // A bone with few points keeps what they leave open.
      const double inertia = 1e-7 * moments(3, 3),
                   spread = moments.trace() - moments(3, 3) * (1 + middle.squaredNorm()) + 3 * inertia;
      const Eigen::Matrix3d covariance = left.leftCols<3>() - left.col(3) * middle.transpose() +
                                         inertia * own[bone].leftCols<3>(),
                            rotation = best_rotation(covariance, 3);
      own[bone].leftCols<3>() = std::clamp(rotation.cwiseProduct(covariance).sum() / spread, 1e-3, 1e3) * rotation;
      own[bone].col(3) = left.col(3) / moments(3, 3) - own[bone].leftCols<3>() * middle;
    }
    for (size_t bone = 0; bone < bones.size(); ++bone) bones[bone].middleRows<3>(first) = own[bone].cast<float>();
  });
}

Eigen::VectorXf importance_of(const Eigen::VectorXf& squared_errors) {
  return 1 + 0.2F * (squared_errors.array() / (squared_errors.mean() + 1e-20F)).min(100);
}

std::vector<Track> find_bones(const Examples& frames, int count, int threads) {
  const Phase phase("finding bones");
  std::vector<Track> bones{Eigen::Matrix<float, 3, 4>::Identity().replicate(frames.posed.rows() / 3, 1)};
  std::vector<SkinWeights> skin(frames.rest.cols());
  Eigen::VectorXf importance = Eigen::VectorXf::Ones(frames.rest.cols()), errors;
  const auto improve = [&](int rounds) {
    const BoneFit fit(frames.rest, skin, importance, static_cast<int>(bones.size()));
    fit.improve(fit.sums_of(frames.posed), rounds, bones, threads);
  };
  while (true) {
    for (int round = 0; round < 4; ++round) {
      check_cancelled();
      improve(1);
      errors = assign(frames, bones, skin);
    }
    if (std::ssize(bones) == count) break;
    split(frames, errors, count, bones, skin);
  }
  constexpr int kRounds = 20;
  for (int round = 0; round < kRounds; ++round) {
    phase.reach(round, kRounds);
    importance = (importance + importance_of(fit_weights(frames, bones, nullptr, skin, threads))) / 2;
    improve(5);
  }
  return bones;
}

}  // namespace vbc::animate
