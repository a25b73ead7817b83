#include "animate/skin/skin_weights.hpp"

#include <numeric>

#include "base/geometry/mesh_edges.hpp"
#include "host/parallel.hpp"

namespace vbc::animate {
namespace {

constexpr int kCandidates = 9;
using Gram = Eigen::Matrix<double, kCandidates, kCandidates>;
using Mix = Eigen::Matrix<double, kCandidates, 1>;

/// Lowers wᵀ·gram·w among the first `count` candidates that are allowed, by moving weight to the one with the least
/// slope, from the one where that gains most.
void descend(const Gram& gram, int count, const std::array<bool, kCandidates>& is_dropped, Mix& mix) {
  Mix slopes = gram * mix;
  for (int round = 0; round < 120; ++round) {
    int from = -1, to = -1;
    for (int one = 0; one < count; ++one) {
      if (!is_dropped[one] && (to < 0 || slopes[one] < slopes[to])) to = one;
    }
    double best = 1e-7 * mix.dot(slopes), amount = 0;
    for (int one = 0; one < count && to >= 0; ++one) {
      const double drop = slopes[one] - slopes[to];
      if (mix[one] <= 0 || drop <= 0) continue;
      const double curvature = gram(one, one) + gram(to, to) - 2 * gram(one, to),
                   step = std::min(drop / std::max(curvature, 1e-30), mix[one]),
                   gain = step * (2 * drop - step * curvature);
      if (gain > best) std::tie(best, amount, from) = std::tuple(gain, step, one);
    }
    if (from < 0) return;
    mix[from] -= amount;
    mix[to] += amount;
    slopes += amount * (gram.col(to) - gram.col(from));
  }
}

Mix best_mix(const Gram& gram, int count, Mix mix) {
  std::array<bool, kCandidates> is_dropped{};
  while (true) {
    descend(gram, count, is_dropped, mix);
    if ((mix.array() > 0).count() <= kInfluences) return mix;
    int least = 0;
    (mix.array() > 0).select(mix, 2).minCoeff(&least);
    mix[least] = 0;
    mix /= mix.sum();
    for (int at = 0; at < count; ++at) is_dropped[at] = mix[at] == 0;
  }
}

/// One thread's work.
class PointFit {
 public:
  PointFit(const Examples& frames, std::span<const Track> bones)
      : frames_(frames),
        bones_(bones),
        misses_(frames.posed.rows(), bones.size()),
        around_(bones.size()),
        order_(bones.size()) {}

  std::pair<SkinWeights, float> run(Eigen::Index point, const SkinWeights& before, std::span<const int> neighbours,
                                    const std::vector<SkinWeights>& skin) {
    const Eigen::Vector4f rest = frames_.rest.col(point).homogeneous();
    for (Eigen::Index bone = 0; bone < misses_.cols(); ++bone)
      misses_.col(bone) = bones_[bone].lazyProduct(rest) - frames_.posed.col(point);
    const Eigen::RowVectorXf errors = misses_.colwise().squaredNorm();
    around_.setZero();
    float spacing = 0;
    for (const int other : neighbours) {
      spacing +=
          (frames_.rest.col(other) - frames_.rest.col(point)).squaredNorm() / static_cast<float>(neighbours.size());
      for (int k = 0; k < kInfluences; ++k)
        around_[skin[other].bones[k]] += skin[other].weights[k] / static_cast<float>(neighbours.size());
    }
    std::iota(order_.begin(), order_.end(), 0);
    const int count = std::min<int>(kCandidates, static_cast<int>(order_.size()));
    std::ranges::partial_sort(order_, order_.begin() + count, {},
                              [&](int bone) { return std::tuple(-around_[bone], errors[bone], bone); });
    Gram gram = Gram::Zero();
    Mix start = Mix::Zero(), wanted = Mix::Zero();
    for (int one = 0; one < count; ++one) {
      for (int other = 0; other <= one; ++other)
        gram(one, other) = gram(other, one) = misses_.col(order_[one]).dot(misses_.col(order_[other]));
      for (int k = 0; k < kInfluences; ++k) start[one] += before.bones[k] == order_[one] ? before.weights[k] : 0;
      wanted[one] = around_[order_[one]];
    }
    if (start.sum() == 0) start[0] = 1;
    Gram total = gram;
    if (!neighbours.empty()) {
      // A skin bends by the change of its weights over an edge's length squared, so short edges count more.
      constexpr double kSmoothLength = 0.01;
      const double pull = std::min(kSmoothLength * kSmoothLength / (spacing + 1e-12), 50.0);
      const Gram offsets = Gram::Identity() - (wanted / wanted.sum()).replicate<1, kCandidates>();
      total += pull * offsets.transpose()
                          .lazyProduct((gram + 0.02 * errors.minCoeff() * Gram::Identity()).eval())
                          .eval()
                          .lazyProduct(offsets);
    }
    const Mix mix = best_mix(total, count, start / start.sum());
    SkinWeights result;
    for (int at = 0, used = 0; at < count; ++at) {
      if (!(mix[at] > 1e-6)) continue;
      result.bones[used] = static_cast<uint16_t>(order_[at]);
      result.weights[used++] = static_cast<float>(mix[at]);
    }
    return {result, static_cast<float>(std::max(mix.dot(gram * mix), 0.0))};
  }

 private:
  const Examples& frames_;
  std::span<const Track> bones_;
  Eigen::MatrixXf misses_;  // of each bone alone
  Eigen::VectorXf around_;  // the neighbours' mean weights
  std::vector<int> order_;
};

}  // namespace

WeldedMesh::WeldedMesh(const std::vector<Vec3>& vertices, const std::vector<Facet>& triangles)
    : point_of(vertices.size()) {
  for (int vertex = 0; const int first : first_at_each_place(vertices)) {
    if (first == vertex) first_vertex.push_back(vertex);
    point_of[vertex] = first == vertex ? static_cast<int>(first_vertex.size()) - 1 : point_of[first];
    ++vertex;
  }
  std::vector<std::vector<int>> around(first_vertex.size());
  for (const Facet& triangle : triangles) {
    for (int k = 0; k < 6; ++k) {
      const int from = point_of[triangle[k % 3]], to = point_of[triangle[(k + 1 + k / 3) % 3]];
      if (from != to && std::ranges::count(around[from], to) == 0) around[from].push_back(to);
    }
  }
  for (const std::vector<int>& own : around) {
    for (const int other : own) neighbours.add(other);
    neighbours.end_row();
  }
}

Eigen::VectorXf fit_weights(const Examples& frames, std::span<const Track> bones, const kernels::Rows<int>* neighbours,
                            std::vector<SkinWeights>& skin, int threads) {
  skin.resize(frames.rest.cols());
  const std::vector<SkinWeights> before = skin;
  Eigen::VectorXf errors(frames.rest.cols());
  parallel_runs(skin.size(), 512, threads, [&](size_t first, size_t last) {
    PointFit fit(frames, bones);
    for (auto point = static_cast<Eigen::Index>(first); point < static_cast<Eigen::Index>(last); ++point)
      std::tie(skin[point], errors[point]) = fit.run(
          point, before[point], neighbours != nullptr ? neighbours->row(point) : std::span<const int>(), before);
  });
  return errors;
}

}  // namespace vbc::animate
