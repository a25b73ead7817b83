// The two ways to a skin: from the frames of an animation, and from a skeleton.
#include "animate/bones.hpp"
#include "animate/frame_span.hpp"
#include "animate/skin_file.hpp"
#include "common/random.hpp"
#include "vbc/watch.hpp"
#include "weights/cage/cage_data.hpp"

namespace vbc {
namespace {

using animate::SkinWeights;
using animate::Track;

/// A mesh's distinct points, scaled to a longest side of one around the origin.
struct SkinPoints {
  SkinPoints(const io::MeshData& mesh, const Points& at_rest) : welded(mesh.vertices, mesh.triangles()) {
    const Vec3 lower = at_rest.colwise().minCoeff(), upper = at_rest.colwise().maxCoeff();
    to_unit =
        Eigen::Scaling(1 / std::max((upper - lower).maxCoeff(), 1e-30)) * Eigen::Translation3d(-(lower + upper) / 2);
    rest = of(at_rest);
  }

  [[nodiscard]] Eigen::Matrix3Xf of(const Points& vertices) const {
    Eigen::Matrix3Xf points(3, welded.first_vertex.size());
    for (Eigen::Index point = 0; const int vertex : welded.first_vertex)
      points.col(point++) = (to_unit * Vec3(vertices.row(vertex))).cast<float>();
    return points;
  }

  [[nodiscard]] std::vector<SkinWeights> for_vertices(const std::vector<SkinWeights>& skin) const {
    std::vector<SkinWeights> weights(welded.point_of.size());
    std::ranges::transform(welded.point_of, weights.begin(), [&](int point) { return skin[point]; });
    return weights;
  }

  /// Adds a frame's errors to the result, whose `error` is the mean of their squares until all are in.
  void measure(const std::vector<SkinWeights>& skin, const std::vector<Track>& bones, Eigen::Index frame,
               const Eigen::Matrix3Xf& posed, SkinnedMesh& result) const {
    for (Eigen::Index point = 0; point < rest.cols(); ++point) {
      Eigen::Vector3f miss = -posed.col(point);
      for (int k = 0; k < animate::kInfluences; ++k)
        miss += skin[point].weights[k] *
                (bones[skin[point].bones[k]].middleRows<3>(3 * frame) * rest.col(point).homogeneous());
      result.error += 3.0 * miss.squaredNorm() / static_cast<double>(rest.cols() * bones[0].rows());
      result.largest_error = std::max<double>(result.largest_error, miss.norm());
    }
  }

  animate::WeldedMesh welded;
  Eigen::Affine3d to_unit;
  Eigen::Matrix3Xf rest;
};

SkinnedMesh with_errors(SkinnedMesh written, const SkinnedMesh& measured) {
  written.error = std::sqrt(measured.error);
  written.largest_error = measured.largest_error;
  return written;
}

/// Each joint's motion, when about half of them are bent at random. Those of the trunk bend less.
std::vector<Eigen::Affine3d> random_pose(const Pins& skeleton, const Vec3& plane_normal, kernels::Random& random,
                                         Points& turns) {
  const std::vector<int>& parents = skeleton.parents;
  for (int joint = 0; joint < std::ssize(parents); ++joint) {
    const Vec3 axis = plane_normal.isZero()
                          ? Vec3(random.symmetric(), random.symmetric(), random.symmetric()).normalized()
                          : plane_normal;
    const double most = parents[joint] < 0 || random.below(2) == 0 ? 1e-6
                        : std::ranges::count(parents, joint) > 1   ? 25
                                                                   : 70;
    turns.row(joint) = most * random.symmetric() * axis;
  }
  std::vector<Eigen::Affine3d> motions(parents.size(), Eigen::Affine3d::Identity());
  for (int first = 0; first < std::ssize(parents); ++first) {
    for (int joint = first; joint >= 0; joint = parents[joint]) {
      const Vec3 turn = turns.row(joint), place = skeleton.rest.row(joint);
      motions[first] = Eigen::Translation3d(place) * Eigen::AngleAxisd(kDegree * turn.norm(), turn.normalized()) *
                       Eigen::Translation3d(-place) * motions[first];
    }
  }
  return motions;
}

}  // namespace

SkinnedMesh bake_to_skin(const Asset& asset, const Binding& binding, const std::function<Points(int frame)>& cage_at,
                         int frames, double fps, int bone_count, const Path& output, int threads) {
  constexpr int kMostBones = 1024, kMostKeys = 32, kMostSamples = 3500, kSmoothings = 8;
  if (frames < 2 || !(fps > 0)) fail("an animation needs two frames or more, and a positive rate");
  if (bone_count < 1 || bone_count > kMostBones)
    fail("a skin needs from 1 to ", kMostBones, " bones, not ", bone_count);
  binding.check_mesh(asset.vertices());
  const Phase phase("making a skin");
  const double cage_size = binding.cage().data().box.size;
  const animate::FrameSpan span(cage_at, frames, 1e-5 * cage_size, 256);
  const Points first = binding.deform(span.first);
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
      motion.affine() = bones[bone].middleRows<3>(3 * frame++).cast<double>();
      motion = points.to_unit.inverse() * motion * points.to_unit;
    }
  }
  Points jacobians;
  if (binding.has_gradients()) binding.jacobians(span.first, jacobians, threads);
  return with_errors(
      write_skinned(asset.file(), {asset.file().data(), io::to_vectors(first), jacobians, output}, written), measured);
}

SkinnedMesh skin_to_skeleton(const Model& model, const Asset& asset, const Pins& given, const Path& output,
                             Compute compute) {
  constexpr Eigen::Index kPoses = 32;
  constexpr int kSmoothings = 8;
  const io::MeshData& mesh = asset.file().data();
  if (!asset.file().is_gltf()) fail("a skin needs a glTF mesh; Asset::as_gltf makes one");
  if (std::ranges::none_of(given.parents, [](int parent) { return parent >= 0; }) || given.rest.rows() > UINT16_MAX)
    fail("the skeleton has no bones, or too many");
  const Points vertices = asset.vertices();
  const Pins skeleton{io::to_points(io::to_vectors(given.rest)), given.parents, given.names};
  Poser poser(model, vertices, to_faces(mesh.triangles(), 3), compute);
  poser.set_pins(skeleton);
  const Binding binding = model.bind(vertices, {.compute = compute});
  const SkinPoints points(mesh, vertices);

  const Phase phase("bending the joints");
  const UnitBox& box = model.cage().data().box;
  animate::Examples frames{points.rest, Eigen::MatrixXf(3 * kPoses, points.rest.cols())};
  std::vector<Track> bones(skeleton.parents.size(), Track(3 * kPoses, 4));
  kernels::Random random(1);
  Points targets = skeleton.rest, turns = skeleton.rest;
  for (Eigen::Index pose = 0; pose < kPoses; ++pose) {
    phase.reach(pose, kPoses);
    const std::vector<Eigen::Affine3d> motions =
        random_pose(skeleton, box.dimension == 2 ? Vec3(Vec3::Unit(box.axes[2])) : Vec3::Zero(), random, turns);
    for (Eigen::Index joint = 0; joint < targets.rows(); ++joint) {
      targets.row(joint) = motions[joint] * Vec3(skeleton.rest.row(joint));
      bones[joint].middleRows<3>(3 * pose) =
          (points.to_unit * motions[joint] * points.to_unit.inverse()).affine().cast<float>();
    }
    poser.start_from(model.cage().vertices());
    frames.posed.middleRows<3>(3 * pose) = points.of(binding.deform(poser.move(targets, turns, 100)));
  }
  std::vector<SkinWeights> skin;
  for (int round = 0; round <= kSmoothings; ++round)
    fit_weights(frames, bones, round > 0 ? &points.welded.neighbours : nullptr, skin, compute.threads);
  SkinnedMesh measured;
  for (Eigen::Index pose = 0; pose < kPoses; ++pose)
    points.measure(skin, bones, pose, frames.posed.middleRows<3>(3 * pose), measured);
  const Points unmoved = Eigen::Matrix3d::Identity().reshaped().transpose().replicate(vertices.rows(), 1);
  return with_errors(animate::write_skinned(asset.file(), {mesh, mesh.vertices, unmoved, output},
                                            {skeleton, points.for_vertices(skin)}),
                     measured);
}

}  // namespace vbc
