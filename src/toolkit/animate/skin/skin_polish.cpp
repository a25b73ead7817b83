// When one joint turns, a point of a linear skin moves by its share φ of that joint and those beyond it, times a linear
// function of its lever. So each edge's change of angle is linear in φ, and their sum can be lowered directly, by
// reweighted least squares. A blend loses volume in proportion to φ·(1 − φ), which is kept down beside that.
#include "animate/skin/skin_polish.hpp"

#include "base/solvers/sparse.hpp"
#include "host/parallel.hpp"

namespace vbc::animate {
namespace {

/// An edge between two triangles.
struct Hinge {
  std::array<int, 4> points;   // its ends, and the corners beside it
  std::array<Vec3, 4> slopes;  // of its angle
  double length;
};

std::vector<Hinge> find_hinges(const std::vector<Vec3>& points, const std::vector<Facet>& triangles) {
  std::vector<Facet> sides;
  for (const auto [a, b, c] : triangles) sides.insert(sides.end(), {{a, b, c}, {b, c, a}, {c, a, b}});
  std::ranges::sort(sides);
  std::vector<Hinge> hinges;
  for (const auto [a, b, c] : sides) {
    const auto other = std::ranges::lower_bound(sides, Facet{b, a, -1});
    if (a >= b || other == sides.end() || (*other)[0] != b || (*other)[1] != a) continue;
    const int d = (*other)[2];
    const Vec3 edge = points[b] - points[a], to_c = points[c] - points[a], to_d = points[d] - points[a],
               one = edge.cross(to_c), two = to_d.cross(edge);
    const double squared = edge.squaredNorm(), along_c = to_c.dot(edge) / squared, along_d = to_d.dot(edge) / squared;
    if (std::min(one.norm(), two.norm()) < 1e-3 * squared + 1e-14) continue;
    const Vec3 at_c = edge.norm() * one / one.squaredNorm(), at_d = edge.norm() * two / two.squaredNorm();
    hinges.push_back({{a, b, c, d},
                      {(along_c - 1) * at_c + (along_d - 1) * at_d, -along_c * at_c - along_d * at_d, at_c, at_d},
                      edge.norm()});
  }
  return hinges;
}

/// Returns the changes of the shares that are neither 0 nor 1.
std::vector<std::pair<int, double>> polish_joint(const std::vector<Vec3>& points, const std::vector<double>& areas,
                                                 const std::vector<Hinge>& hinges, const Vec3& pivot,
                                                 Eigen::VectorXd shares) {
  // The pull towards the given shares, how far that sharpens them, and how much a turn's pull towards the joint counts.
  constexpr double kTie = 10, kSharpening = 1.5, kInward = 0.5;
  constexpr int kRounds = 5;
  std::vector<int> unknowns(points.size(), -1), free;
  double squared_reach = 0, blend = 0;
  for (int point = 0; point < shares.size(); ++point) {
    if (shares[point] < 1e-5 || shares[point] > 1 - 1e-5) continue;
    unknowns[point] = static_cast<int>(free.size());
    free.push_back(point);
    blend += areas[point] * shares[point] * (1 - shares[point]);
    squared_reach += areas[point] * shares[point] * (1 - shares[point]) * (points[point] - pivot).squaredNorm();
  }
  if (!(squared_reach > 0)) return {};
  squared_reach /= blend;
  std::vector<const Hinge*> near;
  for (const Hinge& hinge : hinges) {
    if (std::ranges::any_of(hinge.points, [&](int point) { return unknowns[point] >= 0; })) near.push_back(&hinge);
  }

  const Eigen::VectorXd given = shares;
  SparseSolver solver("the skin");
  for (int round = 0; round < kRounds; ++round) {
    std::vector<Eigen::Triplet<double>> entries;
    Eigen::VectorXd right(free.size());
    for (const int point : free) {
      const double share = shares[point], tie = kTie * (areas[point] + 1e-12) / squared_reach;
      entries.emplace_back(unknowns[point], unknowns[point], tie);
      right[unknowns[point]] = tie * (given[point] + kSharpening * (4 * share - 2) * share * (1 - share));
    }
    for (const Hinge* hinge : near) {
      Eigen::Matrix4d bends;  // for a turn about each axis, and for a pull inward
      for (int k = 0; k < 4; ++k) {
        const Vec3 lever = points[hinge->points[k]] - pivot;
        bends.col(k) << lever.cross(hinge->slopes[k]), kInward * lever.dot(hinge->slopes[k]);
      }
      const double bend = std::hypot((bends * shares(hinge->points)).norm(), 0.01);
      const Eigen::Matrix4d products = hinge->length / (bend * std::sqrt(squared_reach)) * bends.transpose() * bends;
      for (int at = 0; at < 16; ++at) {
        const int row = unknowns[hinge->points[at / 4]], other = hinge->points[at % 4];
        if (row >= 0 && unknowns[other] < 0) right[row] -= products(at) * shares[other];
        if (unknowns[other] >= 0 && unknowns[other] <= row) entries.emplace_back(row, unknowns[other], products(at));
      }
    }
    SparseSolver::Matrix matrix(right.size(), right.size());
    matrix.setFromTriplets(entries.begin(), entries.end());
    solver.factorise(matrix);
    shares(free) = solver.solve(right).cwiseMax(0).cwiseMin(1);
  }
  std::vector<std::pair<int, double>> changes;
  changes.reserve(free.size());
  for (const int point : free) changes.emplace_back(point, shares[point] - given[point]);
  return changes;
}

}  // namespace

Weights polish_skin(const std::vector<Vec3>& points, const std::vector<Facet>& triangles,
                    const rigid::Skeleton& skeleton, const Weights& weights, int threads) {
  const std::vector<Hinge> hinges = find_hinges(points, triangles);
  std::vector<double> areas(points.size());
  for (const Facet& triangle : triangles) {
    for (const int corner : triangle) areas[corner] += facet_normal(corners_of(points, triangle), 3).norm() / 6;
  }
  std::vector<std::vector<std::pair<int, double>>> changes(skeleton.count());
  parallel_for(changes.size(), threads, [&](size_t joint) {
    if (skeleton.parents[joint] < 0) return;
    const Eigen::VectorXf shares = weights * skeleton.beyond(static_cast<int>(joint));
    changes[joint] = polish_joint(points, areas, hinges, skeleton.joints[joint], shares.cast<double>());
  });
  std::vector<Eigen::Triplet<float>> entries;
  for (int joint = 0; joint < skeleton.count(); ++joint) {
    for (const auto& [point, change] : changes[joint]) {
      entries.emplace_back(point, joint, change);
      entries.emplace_back(point, skeleton.parents[joint], -change);
    }
  }
  Weights added(weights.rows(), weights.cols());
  added.setFromTriplets(entries.begin(), entries.end());
  return weights + added;
}

}  // namespace vbc::animate
