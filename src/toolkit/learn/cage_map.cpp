#include "learn/cage_map.hpp"

#include <Eigen/Cholesky>
#include <map>

#include "host/parallel.hpp"
#include "pose/bones/body_skin.hpp"
#include "vbc/watch.hpp"
#include "weights/cage/character.hpp"

namespace vbc::learning {
namespace {

using Eigen::Index;
using Eigen::MatrixXf;
using Eigen::VectorXf;
using player::kFeatures;

constexpr Index kTermSize = Index{3} * kFeatures;

/// What the joints do in the examples. A column of `designs` says how one of a term's numbers moves a vertex, with
/// three rows for each example.
struct Examples {
  Examples(std::span<const Matrices> motions, const std::vector<int>& parents)
      : designs(parents.size(), MatrixXf::Zero(3 * std::ssize(motions), kTermSize)),
        least(MatrixXf::Zero(kFeatures, std::ssize(parents))),
        most(least) {
    for (Index row = 0; const Matrices& frames : motions) {
      for (Index joint = 0; joint < std::ssize(parents); ++joint) {
        if (parents[joint] < 0) continue;
        Eigen::Vector<float, kFeatures> features;
        player::find_features(to_frame(frames[parents[joint]]), to_frame(frames[joint]), features.data());
        least.col(joint) = least.col(joint).cwiseMin(features);
        most.col(joint) = most.col(joint).cwiseMax(features);
        for (Index at = 0; at < kFeatures; ++at)
          designs[joint].block<3, 3>(row, 3 * at) = features[at] * frames[parents[joint]].linear().cast<float>();
      }
      row += 3;
    }
  }

  [[nodiscard]] bool turns(int joint) const { return (most - least).col(joint).maxCoeff() > 1e-3; }

  std::vector<MatrixXf> designs;
  MatrixXf least, most;
};

/// For each cage vertex, the joints that bend the flesh that it moves.
std::vector<std::vector<int>> choose_terms(const MapLesson& lesson, const Weights& overlaps, const Examples& examples) {
  constexpr size_t kMostTerms = 8;
  const rigid::Skeleton skeleton(std::vector<Vec3>(lesson.parents.size()), lesson.parents);
  std::vector<std::vector<int>> terms(overlaps.rows());
  for (Index vertex = 0; vertex < overlaps.rows(); ++vertex) {
    Eigen::VectorXd own = Eigen::VectorXd::Zero(skeleton.count());
    for (Weights::InnerIterator other(overlaps, vertex); other; ++other)
      own += std::abs(other.value()) * lesson.skin.row(other.col());
    own /= own.sum() + 1e-30;
    if (lesson.skin.row(vertex).maxCoeff() == 1 && own.maxCoeff() > 0.9999) continue;  // a prop
    Eigen::VectorXd beyond = own;
    std::vector<std::pair<double, int>> scores;
    for (auto joint = skeleton.order.rbegin(); joint != skeleton.order.rend(); ++joint) {
      const int parent = skeleton.parents[*joint];
      if (parent < 0) continue;
      beyond[parent] += beyond[*joint];
      // Muscles swell with the joints at both ends of their bone.
      const double score = beyond[*joint] * (1 - beyond[*joint]) + 0.02 * (own[parent] + own[*joint]);
      if (score > 1e-5 && examples.turns(*joint)) scores.emplace_back(score, *joint);
    }
    std::ranges::sort(scores, std::greater());
    for (const auto& [score, joint] : std::span(scores).first(std::min(scores.size(), kMostTerms)))
      terms[vertex].push_back(joint);
  }
  return terms;
}

/// The normal equations of each vertex's own terms.
std::vector<Eigen::LLT<MatrixXf>> factor_blocks(const std::vector<std::vector<int>>& terms, const Weights& overlaps,
                                                const Examples& examples, float ridge, int threads) {
  std::map<std::pair<int, int>, MatrixXf> products;
  for (const std::vector<int>& joints : terms) {
    for (const int one : joints) {
      for (const int other : joints) {
        if (MatrixXf& product = products[{one, other}]; product.size() == 0)
          product = examples.designs[one].transpose() * examples.designs[other];
      }
    }
  }
  std::vector<Eigen::LLT<MatrixXf>> factors(terms.size());
  parallel_for(terms.size(), threads, [&](size_t vertex) {
    const std::vector<int>& joints = terms[vertex];
    MatrixXf block(kTermSize * joints.size(), kTermSize * joints.size());
    for (Index at = 0; at < std::ssize(joints) * std::ssize(joints); ++at) {
      const Index row = at / std::ssize(joints), column = at % std::ssize(joints);
      block.block<kTermSize, kTermSize>(kTermSize * row, kTermSize * column) =
          products.at({joints[row], joints[column]});
    }
    block *= overlaps.coeff(static_cast<Index>(vertex), static_cast<Index>(vertex));
    // This damps the steps, and so keeps the factor sound in single precision. It does not change where they lead.
    block.diagonal() = block.diagonal().array() * 1.0005F + ridge;
    if (factors[vertex].compute(block).info() != Eigen::Success) fail("the poses are too extreme to learn from");
  });
  return factors;
}

}  // namespace

Eigen::MatrixXd skin_of_cage(const Model& model, const Points& vertices, const Faces& triangles, const Pins& joints,
                             Compute compute) {
  const CageData& cage = model.cage().data();
  const rigid::Body body(cage.domain, rigid::draw_samples(model, vertices, triangles, compute));
  const rigid::PinSet pins(model, joints, compute);
  Eigen::MatrixXd own = skin_body(body, pins, {pins.rest, joints.parents},
                                  {cage.box.to_unit(vertices, "the mesh's vertices"), to_facets(triangles)})
                            .of_vertices;
  const std::vector<int> pins_of_own = pins_of_own_joints(pins);
  for (Index vertex = 0; !pins_of_own.empty() && vertex < std::ssize(cage.character->prop_joints); ++vertex) {
    if (const int joint = cage.character->prop_joints[vertex]; joint >= 0)
      own.row(vertex) = Eigen::VectorXd::Unit(own.cols(), pins_of_own[joint]);
  }
  // A vertex that has no weight follows the nearest one that has.
  Eigen::MatrixXd skin(cage.vertices.rows(), own.cols());
  for (int row = 0; row < skin.rows(); ++row) {
    const auto distance = [&](int other) {
      return other == row ? -1 : (cage.vertices.row(other) - cage.vertices.row(row)).squaredNorm();
    };
    skin.row(row) = own.row(std::ranges::min_element(cage.columns, {}, distance) - cage.columns.begin());
  }
  return skin;
}

CageMap fit_map(const MapLesson& lesson, std::span<const Matrices> motions, std::span<const Points> cages,
                int threads) {
  constexpr int kSweeps = 16;
  constexpr float kRidge = 4e-4F, kOverRelaxation = 1.4F;
  const Phase phase("learning the joints' effect");
  const Examples examples(motions, lesson.parents);
  const Weights overlaps = lesson.weights.transpose() * lesson.weights;
  const std::vector<std::vector<int>> terms = choose_terms(lesson, overlaps, examples);
  const float ridge = kRidge * static_cast<float>(motions.size()) * overlaps.diagonal().mean();
  const auto factors = factor_blocks(terms, overlaps, examples, ridge, threads);

  CageMap map{{}, {}, examples.least, examples.most};
  const std::vector<Vec3> rest = to_vectors(lesson.cage.vertices());
  MatrixXf misses = MatrixXf::Zero(3 * std::ssize(motions), overlaps.rows());
  for (Index vertex = 0; vertex < misses.cols(); ++vertex) {
    Eigen::VectorXd all = lesson.skin.row(vertex);
    const rigid::Shares shares = rigid::Shares::strongest(all, 0.01, 1);
    player::RigVertex& own =
        map.vertices.emplace_back(player::RigVertex{{}, {}, static_cast<uint32_t>(terms[vertex].size())});
    // Multiples of a power of two sum to exactly one, so a rigid motion stays rigid far from the origin.
    own.weights[0] = 1;
    own.joints[0] = static_cast<uint16_t>(shares.joints[0]);
    for (int k = 1; k < rigid::Shares::kCount; ++k) {
      own.weights[0] -= own.weights[k] = static_cast<float>(std::round(shares.weights[k] * 0x1p16) * 0x1p-16);
      own.joints[k] = static_cast<uint16_t>(shares.joints[k]);
    }
    for (Index pose = 0; pose < std::ssize(motions); ++pose) {
      Vec3 miss = Vec3::Zero();
      miss.head(cages[pose].cols()) = cages[pose].row(vertex);
      for (int k = 0; k < rigid::Shares::kCount; ++k)
        miss -= own.weights[k] * (motions[pose][own.joints[k]] * rest[vertex]);
      misses.block<3, 1>(3 * pose, vertex) = miss.cast<float>();
    }
  }

  // Block Gauss-Seidel on the mesh's squared error, in which neighbouring cage vertices make up for each other.
  std::vector<VectorXf> numbers;
  numbers.reserve(terms.size());
  for (const std::vector<int>& joints : terms) numbers.emplace_back(VectorXf::Zero(kTermSize * std::ssize(joints)));
  VectorXf pull(misses.rows());
  for (int sweep = 0; sweep < kSweeps; ++sweep) {
    phase.reach(sweep, kSweeps);
    for (Index vertex = 0; vertex < misses.cols(); ++vertex) {
      pull.setZero();
      for (Weights::InnerIterator other(overlaps, vertex); other; ++other)
        pull += other.value() * misses.col(other.col());
      VectorXf step = -ridge * numbers[vertex];
      for (Index at = 0; const int joint : terms[vertex])
        step.segment(kTermSize * at++, kTermSize) += examples.designs[joint].transpose().lazyProduct(pull);
      step = kOverRelaxation * factors[vertex].solve(step).eval();
      numbers[vertex] += step;
      for (Index at = 0; const int joint : terms[vertex])
        misses.col(vertex).noalias() -= examples.designs[joint] * step.segment(kTermSize * at++, kTermSize);
    }
  }
  for (size_t vertex = 0; vertex < terms.size(); ++vertex) {
    for (Index at = 0; const int joint : terms[vertex]) {
      player::RigTerm& term = map.terms.emplace_back(player::RigTerm{static_cast<float>(joint), {}});
      std::memcpy(term.shifts, &numbers[vertex][kTermSize * at++], sizeof term.shifts);
    }
  }
  return map;
}

}  // namespace vbc::learning
