#include <map>

#include "base/geometry/mesh_edges.hpp"
#include "base/geometry/rotation.hpp"
#include "base/geometry/weighted_choice.hpp"
#include "train/energies/arap.hpp"
#include "train/energies/vector_adam.hpp"
#include "vbc/text.hpp"

namespace vbc {
namespace {

class SurfaceArap final : public ArapObjective {
 public:
  SurfaceArap(const Cage& cage, const Points& vertices, const Faces& triangles, const std::vector<Points>& poses,
              const ArapRates& rates, uint64_t seed)
      : dimension_(cage.dimension()),
        vertices_(vertices),
        rest_(cage.data().box.to_unit(vertices, "the mesh's vertices")),
        edges_(unique_edges(triangles)),
        poses_(centred(stack_poses(cage.data().box, poses, "the posed cage's vertices"))),
        pose_count_(std::ssize(poses)),
        rates_(rates),
        seed_(seed),
        logs_(Points::Zero(vertices.rows(), poses_.cols())),
        adam_(vertices.rows() * poses.size()),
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
    return measured_ = std::max(0.0, energy / (2 * squared_lengths_ * static_cast<double>(pose_count_)));
  }

  double evaluate(Step& step) override {
    const std::vector<size_t> drawn = draw(step.index());
    std::vector<int> ends;
    for (const size_t edge : drawn) ends.insert(ends.end(), {edges_[edge].first, edges_[edge].second});
    PairedPositions positions(step, vertices_(ends, Eigen::indexing::all), poses_, rates_.estimates);
    std::map<std::pair<int, Eigen::Index>, Vec3> log_gradients;
    std::vector<Points> gradients(positions.count());
    double loss = 0;
    for (int which = 0; which < positions.count(); ++which) {
      const Points posed = positions.for_gradient(which);
      Points& gradient = gradients[which].setZero(posed.rows(), posed.cols());
      for (Eigen::Index row = 0; row < posed.rows(); row += 2) {
        const double weight = factor_of(drawn[row / 2]);
        for (Eigen::Index pose = 0; pose < pose_count_; ++pose) {
          for (const int vertex : {ends[row], ends[row + 1]}) {
            const RotationTerm term =
                rotation_term(position(logs_, vertex, pose), rest_[ends[row + 1]] - rest_[ends[row]],
                              position(posed, row + 1, pose) - position(posed, row, pose));
            loss += weight * term.loss / positions.count();
            position(gradient, row + 1, pose) += weight * term.for_after;
            position(gradient, row, pose) -= weight * term.for_after;
            log_gradients.try_emplace({vertex, pose}, Vec3::Zero()).first->second += weight * term.for_log;
          }
        }
      }
    }
    positions.backward(gradients);
    for (const auto& [key, gradient] : log_gradients) {
      adam_.update(key.first * pose_count_ + key.second, position(logs_, key.first, key.second), gradient,
                   rates_.rotations * step.rate_factor());
    }
    if (rates_.smoothness > 0) step.add_smoothness(rates_.smoothness * measured_, rates_.batch_size / 4);
    return loss;
  }

  [[nodiscard]] std::string name() const override { return "arap"; }

  [[nodiscard]] PoseLoss batches(uint64_t /*seed*/) const override {
    PoseLoss loss{{}, 0, rates_.rotations, [this](int step, auto /*interior*/) { return cells(step); }, poses_};
    for (Eigen::Index at = 0; at < logs_.size(); at += 3)
      loss.state.turns.push_back({to_float(Vec3::Map(logs_.data() + at)), {}, 0});
    return loss;
  }

 private:
  [[nodiscard]] std::vector<size_t> draw(int step) const {
    kernels::Random random(seed_, step, ~uint64_t{1});
    std::vector<size_t> drawn(rates_.batch_size);
    for (int index = 0; index < rates_.batch_size; ++index)
      drawn[index] = choice_.draw(random, index, rates_.batch_size);
    return drawn;
  }

  [[nodiscard]] double factor_of(size_t edge) const {
    return choice_.total() /
           (odds_[edge] * 2 * squared_lengths_ * static_cast<double>(pose_count_) * rates_.batch_size);
  }

  /// A cell for each end of the step's edges, with those edges as its spokes.
  [[nodiscard]] PoseCells cells(int step) const {
    struct End {
      int32_t point = 0;
      std::vector<size_t> edges;
    };
    std::map<int, End> ends;
    for (const size_t edge : draw(step)) {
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
      odds.push_back(rates_.by_length ? (rest_[end] - rest_[start]).squaredNorm() + 1e-30
                                      : 1 / degrees[start] + 1 / degrees[end]);
    }
    return odds;
  }

  int dimension_;
  Points vertices_;
  std::vector<Vec3> rest_;
  std::vector<std::pair<int, int>> edges_;
  Points poses_;
  Eigen::Index pose_count_;
  ArapRates rates_;
  uint64_t seed_;
  Points logs_;
  VectorAdam adam_;
  std::vector<double> odds_;
  WeightedChoice choice_;
  double squared_lengths_ = 0, measured_ = 0;
};

}  // namespace

RotationTerm rotation_term(const Vec3& log, const Vec3& before, const Vec3& after) {
  const double angle = std::max(log.norm(), 1e-4);  // below that the series' first terms are exact enough
  const double first = std::sin(angle) / angle, second = (1 - std::cos(angle)) / (angle * angle),
               third = (1 - first) / (angle * angle);
  const Vec3 turned = before + first * log.cross(before) + second * log.cross(log.cross(before));
  const Vec3 for_after = 2 * (after - turned), torque = for_after.cross(turned);
  // The transposed left Jacobian of exp takes a torque to a gradient for the logarithm.
  return {(after - turned).squaredNorm(), for_after,
          torque - second * log.cross(torque) + third * log.cross(log.cross(torque))};
}

std::unique_ptr<ArapObjective> make_surface_arap(const Cage& cage, const Points& vertices, const Faces& triangles,
                                                 const std::vector<Points>& poses, const ArapRates& rates,
                                                 uint64_t seed) {
  check_faces(triangles, vertices.rows());
  return std::make_unique<SurfaceArap>(cage, vertices, triangles, poses, rates, seed);
}

}  // namespace vbc
