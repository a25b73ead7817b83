#include "binding/tiles/tile.hpp"

#include <Eigen/Cholesky>
#include <algorithm>

namespace vbc {
namespace {

using kernels::kGroupSize;
using kernels::kTileLanes;

/// A compact point's dropped weights sum to no more than this. Its error is that, times how differently their vertices
/// move from the rest.
constexpr float kMostDropped = 1e-4F;
/// A slope is dropped if its length, times its vertex's distance, is below this.
constexpr double kLeastLeverage = 0.0135;

void thin_out_weights(std::span<Tile::Entry> entries, int lane, std::vector<float*>& small) {
  small.clear();
  for (Tile::Entry& entry : entries) {
    if (entry.weight[lane] != 0 && std::abs(entry.weight[lane]) < kMostDropped) small.push_back(&entry.weight[lane]);
  }
  std::ranges::sort(small, {}, [](float* weight) { return std::pair(std::abs(*weight), weight); });
  float dropped = 0;
  for (float* weight : small) {
    dropped += std::abs(*weight);
    if (dropped <= kMostDropped) *weight = 0;
  }
  float* largest = &entries[0].weight[lane];
  double left = 1;
  for (Tile::Entry& entry : entries) {
    float& weight = entry.weight[lane];
    weight = std::nearbyint(weight / kernels::kWeightStep) * kernels::kWeightStep;
    left -= weight;
    if (weight > *largest) largest = &weight;
  }
  *largest += static_cast<float>(left);
}

/// The weights that stay take over the sum and the mean of those that go, as far as they can without turning negative.
void keep_strongest(const Domain& domain, std::span<Tile::Entry> entries, int lane, double tolerance, int influences) {
  std::vector<Tile::Entry*> order;
  for (Tile::Entry& entry : entries) {
    if (entry.weight[lane] > 0 && entry.vertex < domain.vertex_count()) order.push_back(&entry);
  }
  std::ranges::stable_sort(order, std::greater(), [&](const Tile::Entry* entry) { return entry->weight[lane]; });
  const auto lever_of = [&](const Tile::Entry* entry) -> Eigen::Vector4d {
    return (domain.vertices()[entry->vertex] - domain.vertices()[order[0]->vertex]).homogeneous();
  };
  Eigen::Vector4d lost = Eigen::Vector4d::Zero();
  while (order.size() > 4 &&
         (lost.w() + order.back()->weight[lane] <= tolerance || (influences > 0 && std::ssize(order) > influences))) {
    lost += std::exchange(order.back()->weight[lane], 0) * lever_of(order.back());
    order.pop_back();
  }
  Eigen::Matrix4d moments = Eigen::Vector4d(1e-7, 1e-7, 1e-7, 1e-12).asDiagonal();
  for (const Tile::Entry* entry : order) moments += entry->weight[lane] * lever_of(entry) * lever_of(entry).transpose();
  const Eigen::Vector4d tilt = moments.ldlt().solve(lost);
  double wanted = lost.w(), total = 0;
  for (Tile::Entry* entry : order) {
    wanted += entry->weight[lane];
    total += entry->weight[lane] *= static_cast<float>(std::max(1 + tilt.dot(lever_of(entry)), 0.0));
  }
  for (Tile::Entry* entry : order) entry->weight[lane] *= static_cast<float>(wanted / total);
}

/// The slopes that stay take over the sum and the first moment of those that go, so an affine pose is still exact.
void thin_out_slopes(const Domain& domain, const Vec3& point, std::span<Tile::Entry> entries, int lane) {
  const auto slope_of = [&](const Tile::Entry& entry) {
    return Vec3(entry.slope[0][lane], entry.slope[1][lane], entry.slope[2][lane]);
  };
  const auto lever_of = [&](const Tile::Entry& entry) -> Eigen::Vector4d {
    return (domain.vertices()[entry.vertex] - point).homogeneous();
  };
  const auto stays = [&](const Tile::Entry& entry) {
    // The slope of the vertex at the point matters too, although its lever has no length.
    return slope_of(entry).norm() * (lever_of(entry).head<3>().norm() + 0.01) > kLeastLeverage;
  };
  if (entries.back().vertex == domain.vertex_count()) entries = entries.first(entries.size() - 1);
  Eigen::Matrix4d moments = Eigen::Vector4d(0, 0, domain.dimension() == 2 ? 1 : 0, 0).asDiagonal();
  Eigen::Matrix<double, 4, 3> lost = Eigen::Matrix<double, 4, 3>::Zero();
  for (const Tile::Entry& entry : entries) {
    const Eigen::Vector4d lever = lever_of(entry);
    if (stays(entry)) {
      moments += slope_of(entry).norm() * lever * lever.transpose();
    } else {
      lost += lever * slope_of(entry).transpose();
    }
  }
  const Eigen::Matrix<double, 4, 3> change = moments.ldlt().solve(lost);
  if (!((moments * change - lost).norm() < 1e-7 && change.norm() < 100)) return;  // those that stay lie in a plane
  for (Tile::Entry& entry : entries) {
    const Vec3 slope = slope_of(entry);
    const Vec3 kept = stays(entry) ? Vec3(slope + slope.norm() * change.transpose() * lever_of(entry)) : Vec3::Zero();
    for (int axis = 0; axis < 3; ++axis) entry.slope[axis][lane] = static_cast<float>(kept[axis]);
  }
}

}  // namespace

void Tile::read(Group first, Group second) {
  using Half = Eigen::Array<float, kGroupSize, 1>;
  const std::array halves{first, second};
  std::array<size_t, 2> at{first.chunk->starts[first.index], second.chunk->starts[second.index]};
  const auto vertex_of = [&](int half) {
    const auto [chunk, index] = halves[half];
    return at[half] < chunk->starts[index + 1] ? chunk->vertices[at[half]] : INT32_MAX;
  };
  entries.clear();
  for (int32_t vertex = 0; (vertex = std::min(vertex_of(0), vertex_of(1))) != INT32_MAX;) {
    Entry& entry = entries.emplace_back(Entry{vertex, Lanes::Zero(), {Lanes::Zero(), Lanes::Zero(), Lanes::Zero()}});
    for (int half = 0; half < 2; ++half) {
      if (vertex_of(half) != vertex) continue;
      const auto copy = [&](const kernels::PerPoint& from, Lanes& to) {
        to.segment<kGroupSize>(Eigen::Index{kGroupSize} * half) = Half::Map(from.at);
      };
      const kernels::GroupChunk& chunk = *halves[half].chunk;
      copy(chunk.values[at[half]], entry.weight);
      if (has_gradients) {
        copy(chunk.slopes[at[half]].x, entry.slope[0]);
        copy(chunk.slopes[at[half]].y, entry.slope[1]);
        copy(chunk.slopes[at[half]].z, entry.slope[2]);
      }
      ++at[half];
    }
  }
}

void Tile::make_slopes_exact(const Domain& domain) {
  using Vectors = kernels::Triple<Lanes>;
  const Vectors zero{Lanes::Zero(), Lanes::Zero(), Lanes::Zero()};
  Vectors own = zero, excess = zero;
  for (int lane = 0; lane < kTileLanes; ++lane) {
    own.x[lane] = static_cast<float>(points[lane].x());
    own.y[lane] = static_cast<float>(points[lane].y());
    own.z[lane] = static_cast<float>(points[lane].z());
  }
  for (const Entry& entry : entries)
    excess = {excess.x + entry.slope[0], excess.y + entry.slope[1], excess.z + entry.slope[2]};
  // The steps that the slopes themselves reproduce, along each axis.
  std::array<Vectors, 3> steps{zero, zero, zero};
  for (Entry& entry : entries) {
    const kernels::Float3 vertex = to_float(domain.vertices()[entry.vertex]);
    const Vectors offset{vertex.x - own.x, vertex.y - own.y, vertex.z - own.z};
    for (int axis = 0; axis < 3; ++axis) {
      const Lanes& slope = entry.slope[axis] -= (axis == 0 ? excess.x : axis == 1 ? excess.y : excess.z) * entry.weight;
      steps[axis] = {steps[axis].x + slope * offset.x, steps[axis].y + slope * offset.y,
                     steps[axis].z + slope * offset.z};
    }
  }
  if (domain.dimension() == 2) steps[2].z.setOnes();
  std::array inverse{steps[1].cross(steps[2]), steps[2].cross(steps[0]), steps[0].cross(steps[1])};
  const Lanes determinant = steps[0].x * inverse[0].x + steps[0].y * inverse[0].y + steps[0].z * inverse[0].z;
  const Lanes scale = (determinant.abs() > 1e-20F).select(determinant.inverse(), 0);
  for (Vectors& column : inverse) column = {scale * column.x, scale * column.y, scale * column.z};
  for (Entry& entry : entries) {
    const Vectors exact =
        Vectors{entry.slope[0], entry.slope[1], entry.slope[2]}.times(inverse[0], inverse[1], inverse[2]);
    entry.slope = {exact.x, exact.y, exact.z};
  }
}

void Tile::fade(const Domain& domain, std::span<const double> shares, std::span<const Vec3> fading) {
  const Lanes following = Eigen::Array<double, kTileLanes, 1>::Map(shares.data()).cast<float>();
  if ((following == 1).all()) return;
  Entry still{domain.vertex_count(), 1 - following, {}};
  for (int lane = 0; lane < kTileLanes; ++lane) {
    for (int axis = 0; axis < 3; ++axis) still.slope[axis][lane] = static_cast<float>(-fading[lane][axis]);
  }
  for (Entry& entry : entries) {
    for (int axis = 0; axis < 3; ++axis)
      entry.slope[axis] = following * entry.slope[axis] - still.slope[axis] * entry.weight;
    entry.weight *= following;
  }
  entries.push_back(still);
}

void Tile::thin_out(const Domain& domain, double tolerance, int influences) {
  std::vector<float*> small;
  for (int lane = 0; lane < kTileLanes; ++lane) {
    if (tolerance > 0 || influences > 0) keep_strongest(domain, entries, lane, tolerance, influences);
    thin_out_weights(entries, lane, small);
    if (has_gradients) thin_out_slopes(domain, points[lane], entries, lane);
  }
}

}  // namespace vbc
