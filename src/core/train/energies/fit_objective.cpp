#include "train/energies/fit_objective.hpp"

#include <algorithm>
#include <numeric>

#include "base/geometry/mesh_edges.hpp"

namespace vbc {
namespace {

std::vector<double> areas(const std::vector<Vec3>& vertices, const Faces& triangles) {
  std::vector<double> result;
  for (const auto& corners : triangles.rowwise()) {
    result.push_back(facet_normal({vertices[corners[0]], vertices[corners[1]], vertices[corners[2]]}, 3).norm());
  }
  return result;
}

}  // namespace

/// The first rows are samples for the distance. Rings follow: a vertex, then its neighbours.
struct FitObjective::Batch {
  struct Ring {
    Eigen::Index centre, neighbours;
    double scale;  // 1 / Σ rest lengths
  };

  Points points, targets;
  std::vector<Ring> rings;
};

FitObjective::FitObjective(const Cage& cage, const Points& vertices, const Faces& triangles, Points targets,
                           Points cages, const FitRates& rates, uint64_t seed)
    : cage_(cage),
      vertices_(vertices),
      targets_(std::move(targets)),
      cages_(std::move(cages)),
      triangles_(triangles),
      rest_(cage.data().box.to_unit(vertices, "the mesh's vertices")),
      by_area_(areas(rest_, triangles)),
      rates_(rates),
      seed_(seed),
      adam_(cages_.size() / 3) {
  for (const auto& [start, end] : unique_edges(triangles)) spokes_.insert(spokes_.end(), {{start, end}, {end, start}});
  std::ranges::sort(spokes_);
}

FitObjective::Batch FitObjective::draw(int step) const {
  kernels::Random random(seed_, step, ~uint64_t{1});
  const int on_faces = by_area_.total() > 0 ? static_cast<int>(rates_.area_share * rates_.batch_size) : 0;
  std::vector<Eigen::Triplet<double>> mixes;
  std::vector<int> ring_centres;
  int row = 0;
  for (; row < on_faces; ++row) {
    const auto corners = triangles_.row(static_cast<Eigen::Index>(by_area_.draw(random, row, on_faces)));
    const double across = std::sqrt(random.uniform()), along = random.uniform();
    mixes.insert(
        mixes.end(),
        {{row, corners[0], 1 - across}, {row, corners[1], across * along}, {row, corners[2], across * (1 - along)}});
    // A ring costs seven points, so only some samples get one.
    if (rates_.laplacian > 0 && random.below(32) == 0) ring_centres.push_back(corners[random.below(3)]);
  }
  for (; row < rates_.batch_size; ++row) mixes.emplace_back(row, random.below(vertices_.rows()), 1);

  Batch batch;
  for (const int centre : ring_centres) {
    const auto spokes = std::ranges::equal_range(spokes_, centre, {}, &std::pair<int, int>::first);
    double lengths = 0;
    mixes.emplace_back(row++, centre, 1);
    for (const auto& spoke : spokes) {
      lengths += (rest_[spoke.second] - rest_[centre]).norm();
      mixes.emplace_back(row++, spoke.second, 1);
    }
    batch.rings.push_back({row - std::ssize(spokes) - 1, std::ssize(spokes), 1 / std::max(lengths, 1e-6)});
  }
  batch.points.setZero(row, vertices_.cols());
  batch.targets.setZero(row, targets_.cols());
  for (const auto& mix : mixes) {
    batch.points.row(mix.row()) += mix.value() * vertices_.row(mix.col());
    batch.targets.row(mix.row()) += mix.value() * targets_.row(mix.col());
  }
  return batch;
}

PoseLoss FitObjective::batches() const {
  const auto cells_of = [this](int step, auto /*interior*/) {
    Batch batch = draw(step);
    PoseCells cells{
        cage_.data().box.to_unit(batch.points, "the mesh's points"), {}, {}, std::move(batch.targets), rates_.rounding};
    const double share = 3 / static_cast<double>(cages_.cols());
    for (int32_t row = 0; row < rates_.batch_size; ++row) cells.add_cell(std::array{row}, share / rates_.batch_size);
    for (const Batch::Ring& ring : batch.rings) {
      std::vector<int32_t> members(1 + ring.neighbours);
      std::iota(members.begin(), members.end(), static_cast<int32_t>(ring.centre));
      cells.add_cell(members, 0,
                     share * rates_.laplacian * ring.scale * ring.scale / static_cast<double>(batch.rings.size()));
    }
    return cells;
  };
  return {{}, rates_.cage, 0, cells_of, cages_};
}

double FitObjective::loss_at(const Batch& batch, const Points& posed, Points& gradient) const {
  gradient.setZero(posed.rows(), posed.cols());
  const Eigen::Index pose_count = posed.cols() / 3;
  double loss = 0;
  for (Eigen::Index pose = 0; pose < pose_count; ++pose) {
    const double weight = 1.0 / static_cast<double>(pose_count * rates_.batch_size);
    for (Eigen::Index row = 0; row < rates_.batch_size; ++row) {
      const Vec3 miss = position(posed, row, pose) - position(batch.targets, row, pose);
      const double distance = std::sqrt(miss.squaredNorm() + rates_.rounding * rates_.rounding);
      loss += weight * (distance - rates_.rounding);
      position(gradient, row, pose) = weight / distance * miss;
    }
    for (const Batch::Ring& ring : batch.rings) {
      const auto laplacian = [&](const Points& points) {
        Vec3 sum = Vec3::Zero();
        for (Eigen::Index at = 1; at <= ring.neighbours; ++at)
          sum += position(points, ring.centre + at, pose) - position(points, ring.centre, pose);
        return Vec3(ring.scale * sum);
      };
      const Vec3 own = laplacian(posed);
      const double excess = own.norm() - laplacian(batch.targets).norm();
      const double ring_weight = rates_.laplacian / static_cast<double>(pose_count * std::ssize(batch.rings));
      loss += ring_weight * excess * excess;
      const Vec3 pull = 2 * ring_weight * excess * ring.scale * own.normalized();
      for (Eigen::Index at = 1; at <= ring.neighbours; ++at) {
        position(gradient, ring.centre + at, pose) += pull;
        position(gradient, ring.centre, pose) -= pull;
      }
    }
  }
  return loss;
}

double FitObjective::evaluate(Step& step) {
  const Batch batch = draw(step.index());
  PairedPositions positions(step, batch.points, cages_, rates_.estimates);
  std::vector<Points> gradients(positions.count());
  double loss = 0;
  for (int which = 0; which < positions.count(); ++which)
    loss += loss_at(batch, positions.for_gradient(which), gradients[which]) / positions.count();
  positions.backward(gradients);
  cage_gradient_ = positions.cage_gradient();
  const Eigen::Index pose_count = cages_.cols() / 3;
  for (Eigen::Index index = 0; index < cages_.rows() * pose_count; ++index) {
    const Eigen::Index row = index / pose_count, pose = index % pose_count;
    adam_.update(index, position(cages_, row, pose), position(cage_gradient_, row, pose),
                 rates_.cage * step.rate_factor());
  }
  if (rates_.smoothness > 0) step.add_smoothness(rates_.smoothness, rates_.batch_size / 8);
  return loss;
}

}  // namespace vbc
