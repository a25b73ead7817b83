#include "page/scene_parts.hpp"
#include "pose/bones/body_skin.hpp"
#include "pose/rigid/strengths.hpp"
#include "weights/cage/character.hpp"

namespace vbc::page {
namespace {

/// A row's vertices are the user's. Each entry has its weight, and then perhaps its gradient.
json encoded_influences(const kernels::Rows<rigid::Influence>& rows, const CageData& cage, bool gradients) {
  std::vector<uint16_t> columns;
  std::vector<float> weights, slopes;
  for (const rigid::Influence& own : rows.entries) {
    columns.push_back(static_cast<uint16_t>(cage.columns[own.vertex]));
    weights.push_back(static_cast<float>(own.weight));
    if (gradients) slopes.insert(slopes.end(), own.gradient.begin(), own.gradient.end());
  }
  return {{"starts", encoded(std::vector<int32_t>(rows.starts.begin(), rows.starts.end()))},
          {"columns", encoded(columns)},
          {"values", encoded(weights)},
          {"slopes", encoded(slopes)}};
}

/// Pairs of a joint and its weight.
json listed_shares(const auto& weights) {
  json shares = json::array();
  for (int joint = 0; joint < weights.size(); ++joint) {
    if (weights[joint] > 1e-3) shares.push_back({joint, static_cast<float>(weights[joint])});
  }
  return shares;
}

/// The page finds a skin for joints of its own making. These get the library's.
json describe_skeleton(const Model& model, const rigid::Body& body, const io::MeshData& mesh, const Pins& skeleton,
                       Compute compute) {
  const CageData& cage = model.cage().data();
  const rigid::PinSet pins(model, skeleton, compute);
  const rigid::Skeleton tree(pins.rest, skeleton.parents);
  const SurfaceTree surface(cage.box.to_unit(mesh.points(), "the mesh's vertices"), mesh.triangles());
  json described{{"weights", encoded_influences(pins.influences, cage, false)}};
  if (std::ranges::all_of(tree.order, [&](int joint) { return tree.is_lone(joint); }) && !has_given_skin(pins, surface))
    return described;
  const rigid::BodySkin skin = skin_body(body, pins, tree, surface);
  const std::vector<int> own_joints = pins_of_own_joints(pins);
  for (int vertex = 0; const int column : cage.columns) {
    described["vertices"][column] = listed_shares(skin.of_vertices.row(vertex));
    if (!own_joints.empty() && !cage.character->prop_joints.empty() && cage.character->prop_joints[vertex] >= 0)
      described["props"].push_back({column, own_joints[cage.character->prop_joints[vertex]]});
    if (skin.is_reached[vertex++]) described["reached"].push_back(column);
  }
  for (const auto& [joints, weights] : skin.of_clusters) {
    json& shares = described["clusters"].emplace_back();
    for (int k = 0; k < rigid::Shares::kCount && weights[k] > 0; ++k)
      shares.push_back({joints[k], static_cast<float>(weights[k])});
  }
  described["isGiven"] = skin.is_given;
  return described;
}

}  // namespace

json describe_solver(const Model& model, const io::MeshData& mesh, const Pins& skeleton, Compute compute) {
  using namespace rigid;
  const CageData& cage = model.cage().data();
  const Body body(cage.domain, draw_samples(model, mesh.points(), to_faces(mesh.triangles(), 3), compute));
  std::vector<double> samples, clusters, stiffness;
  for (const Sample& sample : body.samples.points)
    samples.insert(samples.end(), {sample.position.x(), sample.position.y(), sample.position.z(), sample.measure});
  for (const auto& [measure, centre, flesh] : body.clusters)
    clusters.insert(clusters.end(), {centre.x(), centre.y(), centre.z(), measure, flesh});
  for (Eigen::Index column = 0; column < body.stiffness.cols(); ++column) {
    for (Matrix::InnerIterator entry(body.stiffness, column); entry && entry.row() <= column; ++entry)
      stiffness.insert(stiffness.end(), {1.0 * cage.columns[column], 1.0 * cage.columns[entry.row()], entry.value()});
  }
  std::vector<int> pieces(cage.vertices.rows(), -1);
  std::vector<Vec3> spread(cage.vertices.rows(), Vec3::Zero());
  for (int vertex = 0; const int column : cage.columns) {
    pieces[column] = body.pieces[vertex];
    spread[column] = field_cage(model.cage()).data().domain.vertices()[vertex++];
  }
  return {{"samples", encoded(std::vector<float>(samples.begin(), samples.end()))},
          {"sampleRows", encoded_influences(body.samples.influences, cage, false)},
          {"clusters", encoded(clusters)},
          {"clusterRows", encoded_influences(body.cluster_influences, cage, true)},
          {"stiffness", encoded(stiffness)},
          {"pieces", pieces},
          {"spread", encoded_floats(spread)},
          {"skeleton", describe_skeleton(model, body, mesh, skeleton, compute)},
          {"dragRounds", kDragRounds},
          {"farStep", kFarStep},
          {"pinStrength", kPinStrength},
          {"pinVolume", kPinVolume},
          {"stiffeningVolume", kStiffeningVolume},
          {"tieStrength", kTieStrength},
          {"hold", kHold},
          {"endHold", kEndHold},
          {"givenEndHold", kGivenEndHold},
          {"endDoubt", kEndDoubt},
          {"givenHold", kGivenHold},
          {"smoothing", kSmoothing},
          {"boneHeat", kBoneHeat},
          {"skinCut", kSkinCut},
          {"skinPower", kSkinPower},
          {"leeway", kLeeway},
          {"reachCut", kReachCut},
          {"leastChamber", kLeastChamber},
          {"chamberGive", kChamberGive},
          {"pressureRounds", kPressureRounds}};
}

}  // namespace vbc::page
