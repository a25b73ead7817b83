// A skin for a given skeleton. The pose solver's own weights are polished on the mesh.
#include "animate/skin/skin_points.hpp"
#include "animate/skin/skin_polish.hpp"
#include "common/random.hpp"
#include "pose/bones/body_skin.hpp"
#include "vbc/watch.hpp"

namespace vbc {
namespace {

using animate::SkinWeights;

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

/// For each point, the shares that the cage gives it of its vertices' joints.
Weights weights_through_cage(const Model& model, const Points& vertices, const Faces& triangles, const Pins& joints,
                             const Points& points, Compute compute) {
  // A linear skin loses volume wherever it blends, so this is sharper than what the solver takes.
  constexpr double kHeat = 20, kCut = 0.01, kPower = 3;
  const CageData& cage = model.cage().data();
  const rigid::Body body(cage.domain, rigid::draw_samples(model, vertices, triangles, compute));
  const rigid::PinSet pins(model, joints, compute);
  const Eigen::MatrixXd of_vertices =
      skin_by_heat(body, pins, {pins.rest, joints.parents},
                   {cage.box.to_unit(vertices, "the mesh's vertices"), to_facets(triangles)}, kHeat)
          .of_vertices;
  const Weights weights = model.weights(points, {.compute = compute});
  std::vector<Eigen::Triplet<float>> entries;
  Eigen::VectorXd sum(of_vertices.cols());
  for (int row = 0; row < weights.rows(); ++row) {
    sum.setZero();
    for (Weights::InnerIterator entry(weights, row); entry; ++entry)
      sum += entry.value() * of_vertices.row(domain_vertex(model.cage(), entry.index(), "a point"));
    const rigid::Shares shares = rigid::Shares::strongest(sum, kCut, kPower);
    for (int k = 0; k < rigid::Shares::kCount && shares.weights[k] > 0; ++k)
      entries.emplace_back(row, shares.joints[k], shares.weights[k]);
  }
  Weights skin(weights.rows(), of_vertices.cols());
  skin.setFromTriplets(entries.begin(), entries.end());
  return skin;
}

/// If the joints and most of the surface mirror themselves, each point's weights are averaged with its image's. A point
/// that has none, as on a shield, keeps its own.
void make_symmetric(const std::vector<Vec3>& points, const std::vector<Facet>& triangles,
                    const rigid::Skeleton& skeleton, Weights& weights) {
  constexpr double kTolerance = 2e-3;
  const SurfaceTree surface(points, triangles);
  for (int axis = 0; axis < 3; ++axis) {
    const auto [least, most] = std::ranges::minmax(skeleton.joints, {}, [&](const Vec3& joint) { return joint[axis]; });
    const double middle = (least[axis] + most[axis]) / 2;
    const std::vector<int> images = skeleton.mirror_images(axis, middle, kTolerance);
    if (images.empty()) continue;
    std::vector<Eigen::Triplet<float>> entries;
    size_t alone = 0;
    for (int row = 0; row < std::ssize(points); ++row) {
      const auto [corners, shares, distance] =
          surface.nearest(points[row] - 2 * (points[row][axis] - middle) * Vec3::Unit(axis));
      if (distance > kTolerance) {
        for (Weights::InnerIterator entry(weights, row); entry; ++entry)
          entries.emplace_back(row, entry.col(), entry.value());
        ++alone;
        continue;
      }
      for (int k = 0; k < 3; ++k) {
        for (Weights::InnerIterator entry(weights, corners[k]); entry; ++entry)
          entries.emplace_back(row, images[entry.col()], shares[k] * entry.value());
      }
    }
    if (4 * alone > points.size()) continue;
    Weights mirrored(weights.rows(), weights.cols());
    mirrored.setFromTriplets(entries.begin(), entries.end());
    weights = 0.5F * (weights + mirrored);
  }
}

/// How far the skin is from what a Poser does, over some random poses.
SkinnedMesh measure_skin(const Model& model, const Points& vertices, const Faces& triangles, const Pins& skeleton,
                         const animate::SkinPoints& points, const std::vector<SkinWeights>& skin, Compute compute) {
  constexpr Eigen::Index kPoses = 8;
  Poser poser(model, vertices, triangles, compute);
  poser.set_pins(skeleton);
  const Binding binding = model.bind(vertices, {.compute = compute});
  const UnitBox& box = model.cage().data().box;
  std::vector<animate::Track> bones(skeleton.parents.size(), animate::Track(3 * kPoses, 4));
  kernels::Random random(1);
  Points targets = skeleton.rest, turns = skeleton.rest;
  SkinnedMesh measured;
  for (Eigen::Index pose = 0; pose < kPoses; ++pose) {
    const std::vector<Eigen::Affine3d> motions =
        random_pose(skeleton, box.dimension == 2 ? Vec3(Vec3::Unit(box.axes[2])) : Vec3::Zero(), random, turns);
    for (Eigen::Index joint = 0; joint < targets.rows(); ++joint) {
      targets.row(joint) = motions[joint] * Vec3(skeleton.rest.row(joint));
      bones[joint].middleRows<3>(3 * pose) =
          (points.to_unit * motions[joint] * points.to_unit.inverse()).affine().cast<float>();
    }
    points.measure(skin, bones, pose, points.of(binding.move(vertices, poser.move(targets, turns))), measured);
  }
  return measured;
}

}  // namespace

SkinnedMesh skin_to_skeleton(const Model& model, const Asset& asset, const Pins& given, const Path& output,
                             Compute compute) {
  const io::MeshData& mesh = asset.file().data();
  if (!asset.file().is_gltf()) fail("a skin needs a glTF mesh; Asset::as_gltf makes one");
  check_pins(given);
  if (std::ranges::none_of(given.parents, [](int parent) { return parent >= 0; })) fail("the skeleton has no bones");
  const Phase phase("making a skin");
  const Pins skeleton{to_points(to_vectors(given.rest)), given.parents, given.names, {}, {}, given.nodes};
  const Points vertices = asset.vertices();
  const Faces faces = to_faces(mesh.triangles(), 3);
  const animate::SkinPoints points(mesh, vertices);

  std::vector<Vec3> places, joints = to_vectors(skeleton.rest);
  places.reserve(points.welded.first_vertex.size());
  for (const int vertex : points.welded.first_vertex) places.push_back(points.to_unit * mesh.vertices[vertex]);
  for (Vec3& joint : joints) joint = points.to_unit * joint;
  std::vector<Facet> triangles = to_facets(faces);
  for (Facet& triangle : triangles)
    std::ranges::transform(triangle, triangle.begin(), [&](int vertex) { return points.welded.point_of[vertex]; });
  const rigid::Skeleton tree(joints, skeleton.parents);
  Weights weights = weights_through_cage(model, vertices, faces, skeleton,
                                         vertices(points.welded.first_vertex, Eigen::indexing::all), compute);
  weights = animate::polish_skin(places, triangles, tree, weights, compute.threads);
  make_symmetric(places, triangles, tree, weights);

  std::vector<SkinWeights> skin(places.size());
  for (Eigen::Index row = 0; SkinWeights & own : skin) {
    Eigen::VectorXd all = Eigen::RowVectorXf(weights.row(row++)).cast<double>().cwiseMax(0);
    const rigid::Shares shares = rigid::Shares::strongest(all, 1e-4, 1);
    for (int k = 0; k < animate::kInfluences && shares.weights[k] > 0; ++k) {
      own.bones[k] = static_cast<uint16_t>(shares.joints[k]);
      own.weights[k] = static_cast<float>(shares.weights[k]);
    }
  }
  const Points unmoved = Eigen::Matrix3d::Identity().reshaped().transpose().replicate(vertices.rows(), 1);
  return animate::with_errors(animate::write_skinned(asset.file(), {mesh, mesh.vertices, unmoved, output},
                                                     {skeleton, points.for_vertices(skin)}),
                              measure_skin(model, vertices, faces, skeleton, points, skin, compute));
}

}  // namespace vbc
