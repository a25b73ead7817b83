#include <map>

#include "base/geometry/mesh_edges.hpp"
#include "base/geometry/rotation.hpp"
#include "base/geometry/weighted_choice.hpp"
#include "train/energies/arap.hpp"
#include "train/energies/pose_cells.hpp"
#include "vbc/text.hpp"

namespace vbc {
namespace {

class SurfaceArap final : public ArapEnergy {
 public:
  SurfaceArap(const Cage& cage, const Points& vertices, const Faces& triangles, const Points& poses)
      : dimension_(cage.dimension()),
        vertices_(vertices),
        rest_(cage.data().box.to_unit(vertices, "the mesh's vertices")),
        edges_(unique_edges(triangles)),
        triangles_(triangles),
        poses_(poses),
        pose_count_(poses.cols() / 3),
        logs_(Points::Zero(vertices.rows(), poses_.cols())),
        odds_(edge_odds()),
        choice_(odds_) {
    for (const auto& [start, end] : edges_) squared_lengths_ += (rest_[end] - rest_[start]).squaredNorm();
    if (!(squared_lengths_ > 0))
      fail("the mesh has no faces of any size, and ARAP needs them; the energy over the volume does not");
  }

  double measure(const Model& model, Compute compute) override {
    const Points posed = apply_weights(model.weights(vertices_, {.compute = compute}), poses_);
    double energy = 0;
    for (Eigen::Index pose = 0; pose < pose_count_; ++pose) {
      std::vector<Eigen::Matrix3d> covariances(rest_.size(), Eigen::Matrix3d::Zero());
      for (const auto& [start, end] : edges_) {
        const Vec3 before = rest_[end] - rest_[start],
                   after = position(posed, end, pose) - position(posed, start, pose);
        for (const int vertex : {start, end}) covariances[vertex] += after * before.transpose();
        energy += 2 * (before.squaredNorm() + after.squaredNorm());
      }
      for (Eigen::Index vertex = 0; vertex < logs_.rows(); ++vertex) {
        const Eigen::Matrix3d rotation = best_rotation(covariances[vertex], dimension_);
        energy -= 2 * rotation.cwiseProduct(covariances[vertex]).sum();
        const Eigen::AngleAxisd turn(rotation);
        position(logs_, vertex, pose) = turn.angle() * turn.axis();
      }
    }
    return std::max(0.0, energy / (2 * squared_lengths_ * static_cast<double>(pose_count_)));
  }

  [[nodiscard]] PoseCells cells(double stiffness, uint64_t seed, int /*threads*/) const override {
    return surface_arap_cells(rest_, triangles_, pose_count_, seed, stiffness);
  }

  [[nodiscard]] PoseLoss batches(uint64_t seed) const override {
    constexpr double kTurnRate = 0.1;
    PoseLoss loss{0, kTurnRate, [this, seed](int step, auto /*interior*/) { return batch(seed, step); }, poses_};
    for (Eigen::Index at = 0; at < logs_.size(); at += 3)
      loss.state.turns.push_back({to_float(Vec3::Map(logs_.data() + at)), {}, 0});
    return loss;
  }

 private:
  [[nodiscard]] std::vector<size_t> draw(uint64_t seed, int step) const {
    kernels::Random random(seed, step, ~uint64_t{1});
    std::vector<size_t> drawn(kArapBatchSize);
    for (int index = 0; index < kArapBatchSize; ++index) drawn[index] = choice_.draw(random, index, kArapBatchSize);
    return drawn;
  }

  [[nodiscard]] double factor_of(size_t edge) const {
    return choice_.total() / (odds_[edge] * 2 * squared_lengths_ * static_cast<double>(pose_count_) * kArapBatchSize);
  }

  /// A cell for each end of the step's edges, with those edges as its spokes.
  [[nodiscard]] PoseCells batch(uint64_t seed, int step) const {
    struct End {
      int32_t point = 0;
      std::vector<size_t> edges;
    };
    std::map<int, End> ends;
    for (const size_t edge : draw(seed, step)) {
      for (const int vertex : {edges_[edge].first, edges_[edge].second}) ends[vertex].edges.push_back(edge);
    }
    PoseCells cells;
    for (auto& [vertex, end] : ends) {
      end.point = static_cast<int32_t>(cells.points.size());
      cells.points.push_back(rest_[vertex]);
      cells.cell_turns.push_back(vertex);
    }
    for (const auto& [vertex, end] : ends) {
      std::vector members{end.point};
      cells.spoke_factors.push_back(0);
      for (const size_t edge : end.edges) {
        members.push_back(ends.at(edges_[edge].first + edges_[edge].second - vertex).point);
        cells.spoke_factors.push_back(static_cast<float>(factor_of(edge)));
      }
      cells.add_cell(members, 0);
    }
    return cells;
  }

  [[nodiscard]] std::vector<double> edge_odds() const {
    std::vector<double> degrees(rest_.size()), odds;
    for (const auto& [start, end] : edges_) {
      ++degrees[start];
      ++degrees[end];
    }
    odds.reserve(edges_.size());
    for (const auto& [start, end] : edges_) {
      odds.push_back(1 / degrees[start] + 1 / degrees[end]);
    }
    return odds;
  }

  int dimension_;
  Points vertices_;
  std::vector<Vec3> rest_;
  std::vector<std::pair<int, int>> edges_;
  Faces triangles_;
  Points poses_;
  Eigen::Index pose_count_;
  Points logs_;
  std::vector<double> odds_;
  WeightedChoice choice_;
  double squared_lengths_ = 0;
};

}  // namespace

std::unique_ptr<ArapEnergy> make_surface_arap(const Cage& cage, const Points& vertices, const Faces& triangles,
                                              const Points& poses) {
  check_faces(triangles, vertices.rows());
  return std::make_unique<SurfaceArap>(cage, vertices, triangles, poses);
}

}  // namespace vbc
