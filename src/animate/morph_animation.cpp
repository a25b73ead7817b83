#include <Eigen/QR>
#include <set>

#include "cage/cage_data.hpp"
#include "io/gltf_move.hpp"
#include "io/json.hpp"
#include "io/mesh_file.hpp"
#include "vbc/animate.hpp"
#include "vbc/watch.hpp"

namespace vbc {
namespace {

using Eigen::Index;
using Eigen::MatrixXd;
using nlohmann::json;

constexpr Index kMostTargets = 64;
constexpr double kTolerance = 1e-5;

/// Each frame's share of each target, from -1 to 1. The next target is always the frame that the others miss the most.
/// `misses` has each frame's motion from the first as a column, and ends with what the targets leave of that.
MatrixXd choose_shares(MatrixXd& misses, double tolerance, std::set<Index>& chosen) {
  MatrixXd shares(0, misses.cols());
  for (Index worst = 0; shares.rows() < kMostTargets;) {
    const double largest = misses.colwise().squaredNorm().maxCoeff(&worst);
    if (largest == 0 || misses.cwiseAbs().maxCoeff() * std::sqrt(3.0) <= tolerance) break;
    const Eigen::VectorXd target = misses.col(worst);
    shares.conservativeResize(shares.rows() + 1, Eigen::NoChange);
    shares.bottomRows(1) = target.transpose() * misses / largest;
    misses.noalias() -= target * shares.bottomRows(1);
    chosen.insert(worst);
  }
  // A still pose gets one target, which does nothing.
  return shares.rows() > 0 ? shares : MatrixXd::Zero(1, misses.cols());
}

/// Some viewers clamp shares at zero, so a target whose shares go below it gets an opposite. Each row picks one target.
MatrixXd with_opposites(const MatrixXd& shares) {
  MatrixXd picks = MatrixXd::Identity(shares.rows(), shares.rows());
  for (Index target = 0; target < shares.rows(); ++target) {
    if (shares.row(target).minCoeff() > -1e-9) continue;
    picks.conservativeResize(picks.rows() + 1, Eigen::NoChange);
    picks.bottomRows(1) = -picks.row(target);
  }
  return picks;
}

/// Plays the new targets, which follow the mesh's own.
void add_channel(io::GltfBuilder& builder, const io::GltfMover::Group& group, const MatrixXd& shares, json& animation,
                 size_t times) {
  json& node = builder.document()["nodes"][group.part->node];
  json& mesh = builder.document()["meshes"][group.mesh];
  std::vector<float> own = node.value("weights", mesh.value("weights", std::vector<float>())), values;
  own.resize(group.part->primitive->targets.size());
  for (const auto& frame : shares.colwise()) {
    values.insert(values.end(), own.begin(), own.end());
    values.insert(values.end(), frame.begin(), frame.end());
  }
  own.resize(own.size() + shares.rows());
  node.erase("weights");
  mesh["weights"] = own;
  if (mesh.contains("extras") && mesh["extras"].contains("targetNames")) {
    for (Index target = 0; target < shares.rows(); ++target)
      mesh["extras"]["targetNames"].push_back(text("cage ", target));
  }
  animation["channels"].push_back(
      {{"sampler", animation["samplers"].size()}, {"target", {{"node", group.part->node}, {"path", "weights"}}}});
  animation["samplers"].push_back(
      {{"input", times}, {"output", builder.add_floats(values, 1, io::GltfBuilder::Use::other)}});
}

/// The mesh's own animations of morph targets would now have too few values. Returns whether it had any.
bool drop_morph_channels(json& animations) {
  size_t dropped = 0;
  for (json& animation : animations) {
    dropped += std::erase_if(animation.at("channels").get_ref<json::array_t&>(),
                             [](const json& channel) { return channel.at("target").at("path") == "weights"; });
  }
  if (dropped > 0)
    std::erase_if(animations.get_ref<json::array_t&>(),
                  [](const json& animation) { return animation.at("channels").empty(); });
  return dropped > 0;
}

}  // namespace

MorphAnimation make_animation(const Asset& asset, const Binding& binding,
                              const std::function<Points(int frame)>& cage_at, int frames, double fps,
                              const Path& output, int threads) {
  const Phase phase("making morph targets");
  if (frames < 2 || !(fps > 0)) fail("an animation needs two frames or more, and a positive rate");
  binding.check_mesh(asset.vertices());
  const io::MeshFile& mesh = asset.file();
  const double size = binding.cage().data().box.size;
  const Points first_cage = cage_at(0);
  MatrixXd misses(first_cage.size(), frames);
  for (int frame = 0; frame < frames; ++frame) {
    check_cancelled();
    misses.col(frame) = (cage_at(frame) - first_cage).reshaped<Eigen::RowMajor>();
  }
  std::set<Index> chosen;
  const MatrixXd shares = choose_shares(misses, kTolerance * size, chosen);
  const MatrixXd picks = with_opposites(shares), played = (picks * shares).cwiseMax(0);
  MorphAnimation result{
      {}, played.rows(), misses.reshaped(first_cage.cols(), Eigen::AutoSize).colwise().norm().maxCoeff() / size};

  // The targets are fitted to the frames that they came from and, for the sake of the normals, some in between.
  for (int frame = 0; frame < frames; frame += 1 + frames / 48) chosen.insert(frame);
  const std::vector<Index> samples(chosen.begin(), chosen.end());
  const MatrixXd fit =
      MatrixXd(shares(Eigen::indexing::all, samples)).completeOrthogonalDecomposition().pseudoInverse();

  return io::with_json_errors([&] {
    io::GltfMover mover(mesh.source(), output);
    const std::vector<io::GltfMover::Group>& groups = mover.groups();
    std::vector<io::GltfMover::Attributes> bases(groups.size());
    std::vector<std::map<std::string, Eigen::MatrixXf>> targets(groups.size());  // with a column for each target
    Points vertices, jacobians;
    for (Index sample = 0; sample < std::ssize(samples); ++sample) {
      phase.reach(sample, samples.size());
      const Points cage = cage_at(static_cast<int>(samples[sample]));
      binding.deform(cage, vertices, threads);
      if (binding.has_gradients()) binding.jacobians(cage, jacobians, threads);
      const std::vector<Vec3> positions = io::to_vectors(vertices);
      const io::Move move{mesh.data(), positions, jacobians, output};
      if (sample == 0) mover.apply(move);
      for (size_t group = 0; group < groups.size(); ++group) {
        for (const auto& [name, values] : io::GltfMover::moved(groups[group], move)) {
          const Points& base = bases[group].try_emplace(name, values).first->second;
          Eigen::MatrixXf& sums = targets[group][name];
          if (sample == 0) sums.setZero(3 * values.rows(), shares.rows());
          const Eigen::VectorXf change = (values - base).leftCols(3).reshaped<Eigen::RowMajor>().cast<float>();
          sums.noalias() += change * fit.row(sample).cast<float>();
        }
      }
    }

    io::GltfBuilder& builder = mover.builder();
    std::vector<float> times(frames);
    for (int frame = 0; frame < frames; ++frame) times[frame] = static_cast<float>(frame / fps);
    const size_t input = builder.add_floats(times, 1, io::GltfBuilder::Use::other);
    json animation{{"name", "cage"}};
    for (size_t group = 0; group < groups.size(); ++group) {
      for (const auto& pick : picks.rowwise()) {
        json accessors;
        for (const auto& [name, sums] : targets[group]) {
          const Eigen::VectorXf deltas = sums * pick.transpose().cast<float>();
          accessors[name] =
              builder.add_floats(std::span(deltas.data(), deltas.size()), 3, io::GltfBuilder::Use::vertices);
        }
        for (const size_t primitive : groups[group].primitives)
          mover.primitive(groups[group], primitive)["targets"].push_back(accessors);
      }
      targets[group].clear();
      if (group == 0 || groups[group - 1].mesh != groups[group].mesh)
        add_channel(builder, groups[group], played, animation, input);
    }
    json& animations = builder.document()["animations"];
    result.drops_animations = drop_morph_channels(animations);
    animations.push_back(animation);
    std::rotate(animations.begin(), animations.end() - 1, animations.end());  // viewers play the first
    result.glb = builder.to_glb();
    return std::move(result);
  });
}

}  // namespace vbc
