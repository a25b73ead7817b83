// Skin weights by bone heat (Baran and Popović, 2007): each bone warms the points that are nearest to it, and the heat
// spreads through a graph.
#pragma once

#include <functional>

#include "base/solvers/sparse.hpp"
#include "pose/bones/skeleton.hpp"

namespace vbc::rigid {

class BoneHeat {
 public:
  /// The graph has that many nodes. A joint that is idle takes no weight, but some joint must. More strength gives
  /// narrower blends. The skeleton must outlive it.
  BoneHeat(const Skeleton& skeleton, const std::vector<bool>& is_idle, Eigen::Index node_count, double strength);

  struct Source {
    int joint;
    double heat;  // for each unit of the point's measure
  };

  /// The nearest bone that sees the point, and any others that are as near. So a leg does not follow the other leg's
  /// bone. If none sees it, the nearest warms it faintly. The result lasts until the next call.
  std::span<const Source> sources(const Vec3& point, const std::function<bool(const Vec3& on_bone)>& sees);

  void warm(Eigen::Index node, int joint, double heat) { heat_(node, joint) += heat; }
  void link(int one, int other, double conductance);

  /// A row for each node and a column for each joint. A row is never negative, and sums to one.
  [[nodiscard]] Eigen::MatrixXd spread();

 private:
  struct Bone {
    int joint, end;
    Vec3 spot = Vec3::Zero();  // these are for the latest point
    double distance = 0;
    bool is_passed = false;
  };

  const Skeleton& skeleton_;
  double strength_;
  std::vector<Bone> bones_;
  std::vector<Source> sources_;
  Eigen::MatrixXd heat_;
  std::vector<Eigen::Triplet<double>> links_;
};

}  // namespace vbc::rigid
