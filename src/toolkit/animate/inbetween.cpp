#include "animate/inbetween.hpp"

#include <Eigen/Geometry>
#include <deque>

#include "base/geometry/rotation.hpp"

namespace vbc::animate {
namespace {

/// Points with two columns are in the plane of a 2D cage.
Points in_space(const UnitBox& box, const Points& points) {
  if (points.cols() == 3) return points;
  Points full(points.rows(), 3);
  full(Eigen::indexing::all, box.axes) << points, Eigen::VectorXd::Constant(points.rows(), box.origin[2]);
  return full;
}

/// A facet's edges and a normal of like length.
Eigen::Matrix3d frame(const UnitBox& box, const Points& vertices, const Faces& facets, Eigen::Index facet) {
  const Vec3 first = vertices.row(facets(facet, 1)) - vertices.row(facets(facet, 0));
  const Vec3 second = box.dimension == 2 ? Vec3(first.norm() * Vec3::Unit(box.axes[2]))
                                         : Vec3(vertices.row(facets(facet, 2)) - vertices.row(facets(facet, 0)));
  Eigen::Matrix3d columns;
  columns << first, second, first.cross(second).normalized() * std::sqrt(first.cross(second).norm());
  return columns;
}

/// A Catmull-Rom spline, which stands still where two keys in a row are alike. Keys that loop go on past their ends,
/// times `sign`. Others start and stop gently.
template <class Value, class Get>
Value catmull_rom(double time, int count, bool loops, double sign, const Get& get) {
  const int key = std::clamp(static_cast<int>(time), 0, count - 2);
  const auto tangent = [&](int at) -> Value {
    const Value before = at > 0 ? Value(get(at) - get(at - 1))
                                : Value((loops ? sign : 0) * (get(count - 1) - get(count - 2))),
                after = at + 1 < count ? Value(get(at + 1) - get(at)) : Value((loops ? sign : 0) * (get(1) - get(0)));
    const bool is_inner = loops || (at > 0 && at + 1 < count);
    const bool holds = (is_inner && std::min(before.norm(), after.norm()) < 1e-4 * (before + after).norm());
    return (holds ? 0 : 0.5) * (before + after);
  };
  const double t = time - key;
  return (1 - t * t * (3 - 2 * t)) * get(key) + t * t * (3 - 2 * t) * get(key + 1) +
         t * (t - 1) * ((t - 1) * tangent(key) + t * tangent(key + 1));
}

}  // namespace

Inbetweener::Inbetweener(const Cage& cage, const std::vector<Points>& keys)
    : cage_(cage), rest_(in_space(cage.data().box, cage.vertices())) {
  const Faces& facets = cage.facets();
  for (int facet = 0; facet < facets.rows(); ++facet) {
    for (int k = 0; k < (cage.dimension() == 2 ? 1 : 3); ++k) {
      const int start = facets(facet, k), end = facets(facet, (k + 1) % facets.cols());
      edges_.push_back({start, end, facet, rest_.row(end) - rest_.row(start)});
    }
  }
  Eigen::VectorXd travel = Eigen::VectorXd::Zero(rest_.rows());
  for (const Points& key : keys) {
    keys_.push_back(in_space(cage.data().box, key));
    travel += (keys_.back() - keys_.front()).rowwise().squaredNorm() / std::pow(cage.data().box.size, 2);
    std::vector<Motion> motions = motions_of(keys_.back());
    if (!motions_.empty()) align(motions);
    motions_.push_back(std::move(motions));
  }
  // Edges fix the shape but not its place. That follows the splines of the vertices that move least.
  anchors_ = 1e-3 * ((travel.minCoeff() + 1e-5) / (travel.array() + 1e-5)).square() + 1e-10;
  std::vector<Eigen::Triplet<double>> entries;
  entries.reserve(rest_.rows() + 4 * edges_.size());
  for (int vertex = 0; vertex < rest_.rows(); ++vertex) entries.emplace_back(vertex, vertex, anchors_[vertex]);
  for (const Edge& edge : edges_) {
    entries.insert(
        entries.end(),
        {{edge.start, edge.start, 1}, {edge.end, edge.end, 1}, {edge.start, edge.end, -1}, {edge.end, edge.start, -1}});
  }
  Eigen::SparseMatrix<double> matrix(rest_.rows(), rest_.rows());
  matrix.setFromTriplets(entries.begin(), entries.end());
  solver_.factorise(matrix);
}

std::vector<Inbetweener::Motion> Inbetweener::motions_of(const Points& key) const {
  std::vector<Motion> motions;
  for (Eigen::Index facet = 0; facet < cage_.facets().rows(); ++facet) {
    Eigen::Matrix3d linear = frame(cage_.data().box, key, cage_.facets(), facet) *
                             frame(cage_.data().box, rest_, cage_.facets(), facet).inverse();
    if (!linear.allFinite()) linear.setIdentity();  // a facet without area
    const Eigen::Matrix3d rotation = best_rotation(linear, 3);
    motions.push_back({Eigen::Quaterniond(rotation).coeffs(), rotation.transpose() * linear});
  }
  return motions;
}

/// A rotation has two quaternions, for the short way round and the long. Each facet goes the way of its neighbours,
/// starting from those that turn least, so that a limb can curl past a half turn without tearing.
void Inbetweener::align(std::vector<Motion>& motions) const {
  const std::vector<Motion>& before = motions_.back();
  const auto turn = [&](int facet) {
    return (Eigen::Quaterniond(motions[facet].rotation) * Eigen::Quaterniond(before[facet].rotation).conjugate())
        .coeffs()
        .eval();
  };
  std::vector<std::vector<int>> around(rest_.rows());
  std::vector<int> seeds;
  for (int facet = 0; facet < std::ssize(motions); ++facet) {
    for (const int vertex : cage_.facets().row(facet)) around[vertex].push_back(facet);
    seeds.push_back(facet);
  }
  std::ranges::sort(seeds, std::greater(), [&](int facet) { return std::abs(turn(facet).w()); });
  std::vector<bool> done(motions.size());
  for (const int seed : seeds) {
    for (std::deque<std::pair<int, Eigen::Vector4d>> queue{{seed, Eigen::Vector4d::UnitW()}}; !queue.empty();
         queue.pop_front()) {
      const auto [facet, neighbours_turn] = queue.front();
      if (done[facet]) continue;
      done[facet] = true;
      if (turn(facet).dot(neighbours_turn) < 0) motions[facet].rotation *= -1;
      for (const int vertex : cage_.facets().row(facet)) {
        for (const int other : around[vertex]) queue.emplace_back(other, turn(facet));
      }
    }
  }
}

Points Inbetweener::at(double time) const {
  const auto count = static_cast<int>(keys_.size());
  const bool loops = count > 2 && (keys_.back() - keys_.front()).cwiseAbs().maxCoeff() < 1e-5 * cage_.data().box.size;
  Points straight = rest_;
  for (Eigen::Index row = 0; row < straight.rows(); ++row)
    straight.row(row) = catmull_rom<Vec3>(time, count, loops, 1, [&](int key) -> Vec3 { return keys_[key].row(row); });
  Eigen::MatrixXd pulls = Eigen::MatrixXd::Zero(rest_.rows(), 3);
  for (const Edge& edge : edges_) {
    // After a whole turn, a quaternion has the other sign.
    const double sign =
        std::copysign(1.0, motions_.front()[edge.facet].rotation.dot(motions_.back()[edge.facet].rotation));
    const auto rotation = catmull_rom<Eigen::Vector4d>(
        time, count, loops, sign,
        [&](int key) -> const Eigen::Vector4d& { return motions_[key][edge.facet].rotation; });
    const auto stretch = catmull_rom<Eigen::Matrix3d>(
        time, count, loops, 1, [&](int key) -> const Eigen::Matrix3d& { return motions_[key][edge.facet].stretch; });
    const Vec3 miss = Eigen::Quaterniond(rotation).normalized() * (stretch * edge.rest) -
                      (straight.row(edge.end) - straight.row(edge.start)).transpose();
    pulls.row(edge.end) += miss;
    pulls.row(edge.start) -= miss;
  }
  return time == std::floor(time) ? straight : Points(straight + solver_.solve(pulls));
}

}  // namespace vbc::animate
