// A skin and its bones, from the frames of an animation.
#include "animate/frame_span.hpp"
#include "animate/skin/bones.hpp"
#include "animate/skin/skin_points.hpp"
#include "base/geometry/rotation.hpp"
#include "vbc/watch.hpp"
#include "weights/cage/cage_data.hpp"

namespace vbc {
using animate::SkinPoints;
using animate::SkinWeights;
using animate::Track;

SkinnedMesh bake_to_skin(const Asset& asset, const Binding& binding, const std::function<Points(int frame)>& posed_at,
                         int frames, double fps, int bone_count, const Path& output, int threads) {
  constexpr int kMostBones = 1024, kMostKeys = 32, kMostSamples = 3500, kSmoothings = 8;
  if (frames < 2 || !(fps > 0)) fail("an animation needs two frames or more, and a positive rate");
  if (bone_count < 1 || bone_count > kMostBones)
    fail("a skin cannot have ", bone_count, " bones; the limit is ", kMostBones);
  binding.check_mesh(asset.vertices());
  const Phase phase("making a skin");
  const double cage_size = binding.cage().data().box.size;
  // The bones get the motion of the whole back at the end. Beside it, their own would be lost in single precision.
  const std::vector<Vec3> start = to_vectors(posed_at(0));
  std::vector<Eigen::Isometry3d> wholes(frames, Eigen::Isometry3d::Identity());
  for (int frame = 1; frame < frames && !binding.falloff() && binding.cage().dimension() == 3; ++frame)
    wholes[frame] = best_motion(start, to_vectors(posed_at(frame)), 3).first;
  const auto cage_at = [&](int frame) {
    Points cage = posed_at(frame);
    for (Eigen::Index row = 0; row < cage.rows() && cage.cols() == 3; ++row)
      cage.row(row) = wholes[frame].inverse() * Vec3(cage.row(row));
    return cage;
  };
  const animate::FrameSpan span(cage_at, frames, 1e-5 * cage_size, 256);
  const Points first = binding.move(asset.vertices(), span.first, threads);
  const SkinPoints points(asset.file().data(), first);

  // The frames that span the others stand for all of them, and a part of the points for the search.
  const std::set<Eigen::Index> keys = animate::FrameSpan(cage_at, frames, 5e-4 * cage_size, kMostKeys).chosen;
  animate::Examples all{points.rest, Eigen::MatrixXf(3 * keys.size(), points.rest.cols())};
  for (Eigen::Index row = 0; const Eigen::Index key : keys)
    all.posed.middleRows<3>(3 * row++) = points.of(binding.deform(cage_at(static_cast<int>(key))));
  const auto some =
      Eigen::seq(0, points.rest.cols() - 1, 1 + points.rest.cols() / std::max(kMostSamples, 40 * bone_count));
  std::vector<Track> bones = animate::find_bones(
      {all.rest(Eigen::indexing::all, some), all.posed(Eigen::indexing::all, some)}, bone_count, threads);
  std::vector<SkinWeights> skin;
  Eigen::VectorXf importance;
  for (int round = 0; round <= kSmoothings; ++round) {
    phase.reach(round, kSmoothings + 1);
    importance =
        animate::importance_of(fit_weights(all, bones, round > 0 ? &points.welded.neighbours : nullptr, skin, threads));
    const animate::BoneFit fit(all.rest, skin, importance, bone_count);
    fit.improve(fit.sums_of(all.posed), 5, bones, threads);
  }

  // The sums that a frame's bones need are a mix of those of the motions, so no frame's vertices are looked at.
  const animate::BoneFit fit(all.rest, skin, importance, bone_count);
  std::vector<Eigen::MatrixX4d> sums = fit.sums_of(all.rest);
  for (Eigen::MatrixX4d& own : sums) own = Eigen::MatrixX4d(own.replicate(frames, 1));
  for (Eigen::Index motion = 0; motion < span.motions.cols(); ++motion) {
    const std::vector<Eigen::MatrixX4d> added =
        fit.sums_of(points.of(binding.deform(span.moved(span.motions.col(motion)))) - all.rest);
    for (int bone = 0; bone < bone_count; ++bone) {
      for (Eigen::Index frame = 0; frame < frames; ++frame)
        sums[bone].middleRows<3>(3 * frame) += span.shares(motion, frame) * added[bone];
    }
  }
  bones.assign(bone_count, Eigen::Matrix<float, 3, 4>::Identity().replicate(frames, 1));
  fit.improve(sums, 100, bones, threads);

  SkinnedMesh measured;
  animate::NewSkin written{{Points(bone_count, 3), std::vector(bone_count, -1)}, points.for_vertices(skin), {}, fps};
  for (int frame = 0; frame < frames; ++frame)
    points.measure(skin, bones, frame, points.of(binding.deform(cage_at(frame))), measured);
  for (int bone = 0; bone < bone_count; ++bone) {
    written.joints.rest.row(bone) = points.to_unit.inverse() * fit.centre(bone);
    std::vector<Eigen::Affine3d>& motions = written.motions.emplace_back(frames, Eigen::Affine3d::Identity());
    for (Eigen::Index frame = 0; Eigen::Affine3d & motion : motions) {
      motion.affine() = bones[bone].middleRows<3>(3 * frame).cast<double>();
      motion = wholes[frame++] * points.to_unit.inverse() * motion * points.to_unit;
    }
  }
  Points jacobians;
  if (binding.has_gradients()) binding.jacobians(span.first, jacobians, threads);
  return animate::with_errors(
      write_skinned(asset.file(), {asset.file().data(), to_vectors(first), jacobians, output}, written), measured);
}

}  // namespace vbc
