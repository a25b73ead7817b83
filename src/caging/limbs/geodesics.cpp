#include "limbs/geodesics.hpp"

#include <numeric>
#include <queue>

#include "shape/distance.hpp"

namespace vbc::caging {
namespace {

class Groups {
 public:
  explicit Groups(size_t count) : parents_(count) { std::iota(parents_.begin(), parents_.end(), 0); }

  int of(int item) {
    while (parents_[item] != item) item = parents_[item] = parents_[parents_[item]];
    return item;
  }
  void join(int one, int other) { parents_[std::max(of(one), of(other))] = std::min(of(one), of(other)); }

 private:
  std::vector<int> parents_;
};

int64_t cell_of(const Vec3& point, double size) {
  const Eigen::Array<int64_t, 3, 1> cell = ((point.array() + 1) / size).cast<int64_t>();
  return cell.x() << 42 | cell.y() << 21 | cell.z();
}

/// Calls visit(one, other) for vertices that follow each other among those of one cell.
template <class Visit>
void for_each_pair_in_a_cell(const std::vector<Vec3>& vertices, double size, const Visit& visit) {
  std::vector<std::pair<int64_t, int>> cells(vertices.size());
  for (int vertex = 0; vertex < std::ssize(cells); ++vertex) cells[vertex] = {cell_of(vertices[vertex], size), vertex};
  std::ranges::sort(cells);
  for (size_t at = 1; at < cells.size(); ++at) {
    if (cells[at - 1].first == cells[at].first) visit(cells[at - 1].second, cells[at].second);
  }
}

}  // namespace

Geodesics::Geodesics(const Shape& shape) {
  gather_spots(shape);
  Groups parts(spots_.size());
  for (int spot = 0; spot < std::ssize(spots_); ++spot) {
    for (const int other : links_[spot]) parts.join(spot, other);
  }
  // A body and its clothes are one figure. Each loose piece is tied on where it first shares a cell with another.
  for_each_pair_in_a_cell(spots_, 2 * kSpotSize, [&](int one, int other) {
    if (parts.of(one) == parts.of(other)) return;
    parts.join(one, other);
    links_[one].push_back(other);
    links_[other].push_back(one);
  });
  for (int spot = 0; spot < std::ssize(spots_); ++spot) parts_.push_back(parts.of(spot));
  place_landmarks();
  finder_.emplace(spots_);
}

/// A spot is the vertices of a cell that edges join within it, so two limbs in one cell stay two.
void Geodesics::gather_spots(const Shape& shape) {
  Groups groups(shape.vertices.size());
  for_each_pair_in_a_cell(shape.vertices, 2e-6, [&](int one, int other) { groups.join(one, other); });
  const auto for_each_edge = [&](const auto& visit) {
    for (const Facet& piece : shape.pieces) {
      for (int k = 0; k < 3; ++k) visit(piece[k], piece[(k + 1) % 3]);
    }
  };
  std::vector<int64_t> cells(shape.vertices.size());
  std::ranges::transform(shape.vertices, cells.begin(), [](const Vec3& vertex) { return cell_of(vertex, kSpotSize); });
  for_each_edge([&](int from, int to) {
    if (cells[from] == cells[to]) groups.join(from, to);
  });
  std::vector<int> counts;
  for (int vertex = 0; vertex < std::ssize(cells); ++vertex) {
    const int first = groups.of(vertex);
    const int spot = spot_of_.emplace_back(first == vertex ? static_cast<int>(spots_.size()) : spot_of_[first]);
    if (first == vertex) {
      spots_.emplace_back(Vec3::Zero());
      counts.push_back(0);
    }
    spots_[spot] += (shape.vertices[vertex] - spots_[spot]) / ++counts[spot];
  }
  links_.resize(spots_.size());
  for_each_edge([&](int from, int to) {
    const int one = spot_of_[from], other = spot_of_[to];
    if (one == other || std::ranges::count(links_[one], other) > 0) return;
    links_[one].push_back(other);
    links_[other].push_back(one);
  });
}

/// Each part gets its own, at the spot that is furthest from those before. The first round only finds a far one.
void Geodesics::place_landmarks() {
  constexpr float kFar = 1e9F;
  const size_t count = spots_.size();
  std::vector<std::vector<std::pair<int, float>>> steps(count);
  for (size_t spot = 0; spot < count; ++spot) {
    for (const int other : links_[spot]) steps[spot].emplace_back(other, (spots_[other] - spots_[spot]).norm());
  }
  distances_.setZero(kLandmarks, static_cast<Eigen::Index>(count));
  std::vector<float> nearest(count, kFar), distances;
  std::priority_queue<std::pair<float, int>, std::vector<std::pair<float, int>>, std::greater<>> queue;
  for (int landmark = -1; landmark < kLandmarks; ++landmark) {
    std::vector<int> furthest = parts_;
    for (size_t spot = 0; spot < count; ++spot) {
      if (nearest[spot] > nearest[furthest[parts_[spot]]]) furthest[parts_[spot]] = static_cast<int>(spot);
    }
    distances.assign(count, kFar);
    for (int spot = 0; spot < std::ssize(spots_); ++spot) {
      if (parts_[spot] == spot) queue.emplace(distances[furthest[spot]] = 0, furthest[spot]);
    }
    while (!queue.empty()) {
      const auto [distance, spot] = queue.top();
      queue.pop();
      if (distance > distances[spot]) continue;
      for (const auto& [other, length] : steps[spot]) {
        if (distance + length < distances[other]) queue.emplace(distances[other] = distance + length, other);
      }
    }
    if (landmark >= 0) distances_.row(landmark) = Eigen::RowVectorXf::Map(distances.data(), distances_.cols());
    for (size_t spot = 0; spot < count; ++spot)
      nearest[spot] = landmark <= 0 ? distances[spot] : std::min(nearest[spot], distances[spot]);
  }
}

std::vector<double> clearance_shares(const Shape& shape, const Geodesics& geodesics, double clearance, int threads) {
  constexpr double kLeastShare = 0.04;
  const double wide_gap = 8 * clearance;
  const std::vector<Vec3>& spots = geodesics.spots();
  std::vector<Vec3> normals(spots.size(), Vec3::Zero());
  double volume = 0;
  for (size_t piece = 0; piece < shape.pieces.size(); ++piece) {
    volume += cone_volume(shape.piece(piece), 3);
    for (const int corner : shape.pieces[piece]) normals[geodesics.spot_of(corner)] += area_normal(shape.piece(piece));
  }
  for (Vec3& normal : normals) normal = std::copysign(1.0, volume) * normal.normalized();

  const BoxTree tree(std::vector<Box>(spots.begin(), spots.end()));
  std::vector<double> of_spots(spots.size());
  const auto measure_gap = [&](size_t spot) {
    double gap = wide_gap;
    const auto is_ahead = [&](const Box& box) {
      return box.squaredExteriorDistance(spots[spot]) < gap * gap &&
             normals[spot].dot(box.center() - spots[spot]) + normals[spot].cwiseAbs().dot(box.sizes()) / 2 > 0;
    };
    tree.any(is_ahead, [&](int other) {
      const Vec3 across = spots[other] - spots[spot];
      if (normals[other].dot(across) < 0 && geodesics.detour(static_cast<int>(spot), other) > 0.005)
        gap = across.norm();
      return false;
    });
    of_spots[spot] = std::max(std::pow(gap / wide_gap, 2), kLeastShare);
  };
  parallel_for(spots.size(), threads, measure_gap, 256);
  if (std::ranges::min(of_spots) == 1) return {};
  // The bottom of a gap has nothing across from it, but its neighbours have.
  std::vector<double> widened = of_spots, shares(shape.vertices.size());
  for (int spot = 0; spot < std::ssize(spots); ++spot) {
    for (const int other : geodesics.linked_to(spot)) widened[spot] = std::min(widened[spot], of_spots[other]);
  }
  for (int vertex = 0; vertex < std::ssize(shares); ++vertex) shares[vertex] = widened[geodesics.spot_of(vertex)];
  return shares;
}

}  // namespace vbc::caging
