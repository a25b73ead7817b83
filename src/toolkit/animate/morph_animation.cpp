#include <set>

#include "animate/frame_span.hpp"
#include "assets/mesh_file.hpp"
#include "base/bytes/json.hpp"
#include "base/solvers/dense.hpp"
#include "formats/gltf/gltf_move.hpp"
#include "formats/gltf/rig/clip.hpp"
#include "vbc/animate.hpp"
#include "vbc/watch.hpp"
#include "weights/cage/cage_data.hpp"

namespace vbc {
namespace {

using Eigen::Index;
using Eigen::MatrixXd;
using nlohmann::json;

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
void add_channel(const io::GltfScene& scene, io::GltfBuilder& builder, const io::GltfMover::Group& group,
                 const MatrixXd& shares, json& animation, size_t times) {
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
  // A node that is animated may have no matrix.
  if (node.contains("matrix")) io::set_transform(io::local_transform(scene.model().nodes[group.part->node]), node);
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

/// Whatever else gives weights to a mesh's morph targets gives the new ones zero.
void widen_old_weights(const io::GltfScene& scene, io::GltfBuilder& builder) {
  json& document = builder.document();
  const auto width_of = [&](const json& node) {
    return node.contains("mesh")
               ? document["meshes"].at(io::whole_number(node["mesh"])).value("weights", json::array()).size()
               : 0;
  };
  for (json& node : document["nodes"]) {
    while (node.contains("weights") && node["weights"].size() < width_of(node)) node["weights"].push_back(0);
  }
  for (json& animation : document["animations"]) {
    for (json& channel : animation.at("channels")) {
      const io::ChannelTarget target(channel);
      if (target.path != "weights") continue;
      json sampler = animation.at("samplers").at(io::whole_number(channel.at("sampler")));
      const auto read = [&](const char* key) {
        return scene.accessor(static_cast<int>(io::whole_number(sampler.at(key))));
      };
      const Index rows = read("input").size() * (sampler.value("interpolation", "") == "CUBICSPLINE" ? 3 : 1),
                  width = static_cast<Index>(width_of(document["nodes"].at(target.node)));
      Points keys = read("output");
      if (rows == 0 || keys.size() % rows != 0 || keys.size() >= rows * width) continue;
      keys.resize(rows, keys.size() / rows);
      keys.conservativeResizeLike(Points::Zero(rows, width));
      keys.resize(keys.size(), 1);
      sampler["output"] = builder.add_rows(keys, io::GltfBuilder::Use::other);
      channel["sampler"] = animation["samplers"].size();
      animation["samplers"].push_back(std::move(sampler));
    }
  }
}

/// The cages that an animation's targets must span. A file with clips of its own must stay at rest for those, so the
/// cage at rest then comes first, before the frames that are played.
struct Cages {
  Cages(const Asset& asset, const Binding& binding, const std::function<Points(int frame)>& cage_at, int frames,
        double fps) {
    if (frames < 2 || !(fps > 0)) fail("an animation needs two frames or more, and a positive rate");
    binding.check_mesh(asset.vertices());
    asset.file().check_gradients(binding.has_gradients());
    unplayed = list_clips(asset).empty() ? 0 : 1;
    count = frames + unplayed;
    const Points rest = Inbetweens(binding.cage(), {binding.cage().vertices(), binding.cage().vertices()}).at(0);
    at = [=, skipped = unplayed](int frame) {
      return frame >= skipped ? cage_at(frame - skipped) : cage_at(0).cols() == 3 ? rest : binding.cage().vertices();
    };
  }

  std::function<Points(int frame)> at;
  int count, unplayed;
};

/// Changes the targets so that no share is negative, with at most one target more. Returns what picks the new targets.
MatrixXd without_negatives(MatrixXd& shares) {
  const Index count = shares.rows();
  MatrixXd picks = MatrixXd::Identity(count, count);
  // Where all frames go the first target's way, that can carry the others' negative parts.
  const Eigen::VectorXd tilts =
      ((-shares).array().rowwise() / shares.row(0).array().max(1e-12)).rowwise().maxCoeff().max(0);
  if (shares.row(0).minCoeff() > -1e-12 && tilts.maxCoeff() < 20) {
    picks.row(0) -= tilts.transpose();
    shares += tilts * Eigen::RowVectorXd(shares.row(0));
  } else {
    const Eigen::RowVectorXd lifts = (-shares.colwise().minCoeff()).cwiseMax(0);
    picks.conservativeResizeLike(MatrixXd::Constant(count + 1, count, -1));
    shares.conservativeResizeLike(MatrixXd::Zero(count + 1, shares.cols()));
    shares.rowwise() += lifts;
  }
  const Eigen::VectorXd largest = shares.rowwise().maxCoeff().cwiseMax(1e-12);
  shares = (largest.cwiseInverse().asDiagonal() * shares).cwiseMax(0);
  return largest.asDiagonal() * picks;
}

/// The targets that a file gets.
struct Morphs {
  MatrixXd motions, shares;  // of the cage, as in FrameSpan
  MatrixXd picks, played;    // the file's targets as mixes of those, and its shares
  double rounding = 0;       // how far the file may change a target's position; 0 for plain accessors
};

MorphAnimation write_morphs(const Asset& asset, const Binding& binding, const Cages& cages,
                            const animate::FrameSpan& span, const Morphs& morphs, double fps, const Path& output,
                            int threads) {
  const Phase phase("making morph targets");
  const io::MeshFile& mesh = asset.file();
  const MatrixXd &shares = morphs.shares, &picks = morphs.picks,
                 played = morphs.played.rightCols(cages.count - cages.unplayed);
  const auto frames = static_cast<int>(shares.cols());
  std::set<Index> chosen = span.chosen;
  MorphAnimation result{{}, played.rows()};

  // Directions are not linear in the cage, so their targets are fitted to the frames that span it and some in between.
  for (int frame = 0; frame < frames; frame += 1 + frames / 48) chosen.insert(frame);
  const std::vector<Index> samples(chosen.begin(), chosen.end());
  const MatrixXd sampled = shares(Eigen::indexing::all, samples);
  const MatrixXd fit =
      product(sampled, Spectrum(product(sampled, sampled, Transposed::right)).power(-1), Transposed::left);

  return io::with_json_errors([&] {
    io::GltfMover mover(mesh.source(), output);
    const std::vector<io::GltfMover::Group>& groups = mover.groups();
    std::vector<io::GltfMover::Attributes> bases(groups.size());
    std::vector<std::map<std::string, Eigen::MatrixXf>> targets(groups.size());  // with a column for each target
    const Points rest = asset.vertices();
    Points vertices, jacobians;
    for (Index sample = 0; sample < std::ssize(samples) + shares.rows(); ++sample) {
      phase.reach(sample, samples.size() + shares.rows());
      const Index motion = sample - std::ssize(samples);
      const Points cage =
          motion < 0 ? cages.at(static_cast<int>(samples[sample])) : span.moved(morphs.motions.col(motion));
      vertices = binding.move(rest, cage, threads);
      if (binding.has_gradients()) binding.jacobians(cage, jacobians, threads);
      const std::vector<Vec3> positions = to_vectors(vertices);
      const io::Move move{mesh.data(), positions, jacobians, output};
      if (sample == 0) mover.apply(move);
      const std::vector<io::GltfMover::Attributes> moved = mover.moved(move);
      for (size_t group = 0; group < groups.size(); ++group) {
        for (const auto& [name, values] : moved[group]) {
          const Points& base = bases[group].try_emplace(name, values).first->second;
          Eigen::MatrixXf& sums = targets[group][name];
          if (sample == 0) sums.setZero(3 * values.rows(), shares.rows());
          const Eigen::VectorXf change = (values - base).leftCols(3).reshaped<Eigen::RowMajor>().cast<float>();
          if (name == "POSITION" && motion >= 0) sums.col(motion) = change;
          if (name != "POSITION" && motion < 0) sums.noalias() += change * fit.row(sample).cast<float>();
        }
      }
    }

    io::GltfBuilder& builder = mover.builder();
    std::vector<float> times(played.cols());
    for (int frame = 0; frame < played.cols(); ++frame) times[frame] = static_cast<float>(frame / fps);
    const size_t input = builder.add_floats(times, 1, io::GltfBuilder::Use::other);
    json animation{{"name", "cage"}};
    for (size_t group = 0; group < groups.size(); ++group) {
      for (const auto& pick : picks.rowwise()) {
        json accessors;
        for (const auto& [name, sums] : targets[group]) {
          const Eigen::VectorXf deltas = sums * pick.transpose().cast<float>();
          const Points rows = deltas.reshaped<Eigen::RowMajor>(deltas.size() / 3, 3).cast<double>();
          constexpr double kDirectionRounding = 0.004;
          const double rounding = name == "POSITION" ? morphs.rounding / groups[group].moved_to_world[0].linear().norm()
                                                     : kDirectionRounding;
          accessors[name] = morphs.rounding > 0 ? builder.add_deltas(rows, rounding) : builder.add_rows(rows);
        }
        for (const size_t primitive : groups[group].primitives)
          mover.primitive(groups[group], primitive)["targets"].push_back(accessors);
      }
      targets[group].clear();
      if (group == 0 || groups[group - 1].mesh != groups[group].mesh)
        add_channel(mover.scene(), builder, groups[group], played, animation, input);
    }
    widen_old_weights(mover.scene(), builder);
    json& animations = builder.document()["animations"];
    animations.push_back(animation);
    std::rotate(animations.begin(), animations.end() - 1, animations.end());  // viewers play the first
    result.glb = mover.finish();
    return std::move(result);
  });
}

}  // namespace

MorphAnimation make_animation(const Asset& asset, const Binding& binding,
                              const std::function<Points(int frame)>& cage_at, int frames, double fps,
                              const Path& output, int threads) {
  constexpr Index kMostTargets = 64;
  constexpr double kTolerance = 1e-5;
  const Cages cages(asset, binding, cage_at, frames, fps);
  const double size = binding.cage().data().box.size;
  const animate::FrameSpan span(cages.at, cages.count, kTolerance * size, kMostTargets);
  const MatrixXd picks = with_opposites(span.shares);
  MorphAnimation result =
      write_morphs(asset, binding, cages, span, {span.motions, span.shares, picks, (picks * span.shares).cwiseMax(0)},
                   fps, output, threads);
  result.error = span.misses.reshaped(span.first.cols(), Eigen::AutoSize).colwise().norm().maxCoeff() / size;
  return result;
}

MorphAnimation make_small_animation(const Asset& asset, const Binding& binding,
                                    const std::function<Points(int frame)>& cage_at, int frames, double fps,
                                    double tolerance, const Path& output, int threads) {
  constexpr Index kMostTargets = 256;
  constexpr double kRoundingShare = 0.1;
  const Cages cages(asset, binding, cage_at, frames, fps);
  if (!(tolerance > 0)) fail("the tolerance must be positive, not ", tolerance);
  const Points vertices = asset.vertices();
  const double size = (vertices.colwise().maxCoeff() - vertices.colwise().minCoeff()).maxCoeff(),
               allowed = tolerance * size;
  const animate::FrameSpan span(cages.at, cages.count, 0.02 * allowed, kMostTargets);

  // The principal components of the frames, in which a cage vertex counts as much as it moves the mesh.
  const Eigen::VectorXd reach = (Eigen::RowVectorXf::Ones(vertices.rows()) * binding.weights().cwiseAbs())
                                    .cast<double>()
                                    .replicate(span.first.cols(), 1)
                                    .reshaped();
  const Spectrum metric(product(span.motions, reach.asDiagonal() * span.motions, Transposed::left) +
                        (1e-12 * size * size) * MatrixXd::Identity(span.shares.rows(), span.shares.rows()));
  const MatrixXd measured = product(metric.power(0.5), span.shares);
  MatrixXd axes = Spectrum(product(measured, measured, Transposed::right)).vectors;
  if (axes.col(0).dot(measured.rowwise().sum()) < 0) axes.col(0) *= -1;
  const MatrixXd scaled = product(axes, measured, Transposed::left);
  const Eigen::VectorXd scales = scaled.cwiseAbs().rowwise().maxCoeff().cwiseMax(1e-30);
  const MatrixXd shares = scales.cwiseInverse().asDiagonal() * scaled,
                 motions = product(span.motions, product(metric.power(-0.5), axes)) * scales.asDiagonal();

  const Points first = binding.deform(span.first);
  const auto error_with = [&](Index count, double limit) {
    double largest = 0;
    for (Index frame = cages.count; frame-- > 0 && largest <= limit;) {
      check_cancelled();
      const Eigen::VectorXd left = span.misses.col(frame) + motions.rightCols(shares.rows() - count) *
                                                                shares.col(frame).tail(shares.rows() - count);
      largest = std::max(largest, (binding.deform(span.moved(left)) - first).rowwise().norm().maxCoeff());
    }
    return largest;
  };
  Index count = 1;
  while (count < shares.rows() && error_with(count, (1 - kRoundingShare) * allowed) > (1 - kRoundingShare) * allowed)
    ++count;
  Morphs morphs{motions.leftCols(count), shares.topRows(count), {}, shares.topRows(count)};
  morphs.picks = without_negatives(morphs.played);
  const double error = error_with(count, INFINITY), spare = std::max(0.9 * (allowed - error), 1e-9 * size);
  morphs.rounding = spare / std::max(morphs.played.colwise().sum().maxCoeff(), 1.0);
  MorphAnimation result = write_morphs(asset, binding, cages, span, morphs, fps, output, threads);
  result.error = (error + spare) / size;
  return result;
}

}  // namespace vbc
