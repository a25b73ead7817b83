#include "character/limb_spreading.hpp"

#include "base/geometry/mesh_edges.hpp"
#include "base/geometry/trees/box_tree.hpp"
#include "base/geometry/weighted_choice.hpp"
#include "host/parallel.hpp"
#include "pose/bones/bone_heat.hpp"

namespace vbc::caging {
namespace {

/// A coarse cage does not pass between parts that are nearer than the first, and has room between those that are as far
/// apart as the second.
constexpr double kTouching = 0.035, kRoomy = 0.08;

/// Nearer to its joint than this, a limb is meant to meet the body, and a turn would hardly move it.
constexpr double kShortestLever = 0.08;

/// A cage does not part fingers or strands of hair, so shorter limbs stay, and so do those that would free next to
/// nothing.
constexpr double kShortestLimb = 0.15, kLeastGain = 1e-4;

/// By bone heat along the surface. A bone sees what faces away from it.
Weights rough_skin(const Figure& figure) {
  const std::vector<int> firsts = first_at_each_place(figure.vertices);
  std::vector<bool> is_idle(figure.skeleton.count());
  for (const int joint : figure.skeleton.order) is_idle[joint] = figure.skeleton.is_lone(joint);
  rigid::BoneHeat heat(figure.skeleton, is_idle, std::ssize(firsts), 2);
  std::vector<Vec3> normals(firsts.size(), Vec3::Zero());
  double volume = 0;
  for (const Facet& triangle : figure.triangles) {
    const Vec3 normal = facet_normal(corners_of(figure.vertices, triangle), 3);
    volume += normal.dot(figure.vertices[triangle[0]] - Vec3::Constant(0.5));
    for (int k = 0; k < 3; ++k) {
      const int own = firsts[triangle[k]], next = firsts[triangle[(k + 1) % 3]];
      normals[own] += normal / 6;
      if (own != next) heat.link(own, next, 0.3);  // as in a mesh of even triangles
    }
  }
  for (int vertex = 0; vertex < std::ssize(firsts); ++vertex) {
    if (firsts[vertex] != vertex) continue;
    const Vec3& point = figure.vertices[vertex];
    const auto sees = [&](const Vec3& on_bone) { return volume * normals[vertex].dot(point - on_bone) > 0; };
    for (const auto [joint, warmth] : heat.sources(point, sees))
      heat.warm(vertex, joint, (normals[vertex].norm() + 1e-9) * warmth);
  }
  const Eigen::MatrixXd weights = heat.spread();
  return Eigen::MatrixXf(weights(firsts, Eigen::indexing::all).cast<float>()).sparseView(1, 0.01F);
}

/// Random points of a surface, as mixes of its vertices. Any first part of them covers it evenly.
Weights scatter_over(const Figure& figure, int count) {
  std::vector<double> areas;
  areas.reserve(figure.triangles.size());
  for (const Facet& triangle : figure.triangles)
    areas.push_back(facet_normal(corners_of(figure.vertices, triangle), 3).norm());
  const WeightedChoice by_area(std::move(areas));
  kernels::Random random(1);
  std::vector<Eigen::Triplet<float>> entries;
  for (int row = 0; row < count && by_area.total() > 0; ++row) {
    const Facet& corners = figure.triangles[by_area.draw(random, 0, 1)];
    const float across = std::sqrt(random.uniform()), along = random.uniform();
    entries.insert(
        entries.end(),
        {{row, corners[0], 1 - across}, {row, corners[1], across * along}, {row, corners[2], across * (1 - along)}});
  }
  Weights mixes(std::ssize(entries) / 3, std::ssize(figure.vertices));
  mixes.setFromTriplets(entries.begin(), entries.end());
  return mixes;
}

class PointTree {
 public:
  explicit PointTree(std::vector<Vec3> points) : points_(std::move(points)) {
    if (!points_.empty()) tree_ = BoxTree(std::vector<Box>(points_.begin(), points_.end()), morton_order(points_));
  }

  /// At most kRoomy.
  [[nodiscard]] double gap(const Vec3& point) const {
    double least = kRoomy * kRoomy;
    if (!points_.empty())
      tree_.nearest(point, least, [&](int item) { least = std::min(least, (points_[item] - point).squaredNorm()); });
    return std::sqrt(least);
  }

 private:
  std::vector<Vec3> points_;
  BoxTree tree_;
};

class Spreader {
 public:
  explicit Spreader(Figure& figure) : figure_(figure), skeleton_(figure.skeleton), mixes_(scatter_over(figure, 24000)) {
    Box box;
    for (const Vec3& vertex : figure.vertices) box.extend(vertex);
    // A flat skeleton mirrors itself across its own plane, which is not the one between its sides.
    for (int axis = 0; axis < 3 && images_.empty(); ++axis) {
      images_ = skeleton_.mirror_images(mirror_axis_ = axis, box.center()[axis], 0.01);
      if (std::ranges::is_sorted(images_)) images_.clear();
    }
  }

  struct Turn {
    int joint = -1;
    Eigen::AngleAxisd rotation = Eigen::AngleAxisd::Identity();
    double gain = 0;
  };

  /// Of all joints, the turn that frees the most.
  [[nodiscard]] Turn best_turn(int threads) const {
    std::vector<Vec3> points(mixes_.rows(), Vec3::Zero());
    for (Eigen::Index row = 0; row < mixes_.rows(); ++row) {
      for (Weights::InnerIterator entry(mixes_, row); entry; ++entry)
        points[row] += entry.value() * figure_.vertices[entry.col()];
    }
    std::vector<Turn> turns(skeleton_.count());
    parallel_for(turns.size(), threads,
                 [&](size_t joint) { turns[joint] = best_turn_of(static_cast<int>(joint), points); });
    return std::ranges::max(turns, {}, &Turn::gain);
  }

  void apply(const Turn& turn) {
    apply(turn.joint, turn.rotation);
    if (const int twin = twin_of(turn.joint); twin != turn.joint) apply(twin, mirrored(turn.rotation));
  }

 private:
  [[nodiscard]] int twin_of(int joint) const { return images_.empty() ? joint : images_[joint]; }

  [[nodiscard]] Eigen::AngleAxisd mirrored(Eigen::AngleAxisd rotation) const {
    rotation.axis()[mirror_axis_] *= -1;
    return rotation.inverse();
  }

  /// How far each vertex follows the joint or those beyond it.
  [[nodiscard]] Eigen::VectorXf shares_of(int joint) const {
    return (figure_.skin * skeleton_.beyond(joint))
        .cwiseQuotient((figure_.skin * Eigen::VectorXf::Ones(skeleton_.count())).cwiseMax(1e-6F));
  }

  [[nodiscard]] Turn best_turn_of(int joint, const std::vector<Vec3>& points) const {
    constexpr int kQueries = 300, kDirections = 8;
    const int twin = twin_of(joint);
    if (twin < joint) return {};
    const Vec3& pivot = skeleton_.joints[joint];
    const Eigen::VectorXf shares = mixes_ * shares_of(joint);
    std::vector<Vec3> limb, body, other_limb;
    for (Eigen::Index row = 0; row < shares.size(); ++row) {
      if (shares[row] > 0.9 && (points[row] - pivot).norm() > kShortestLever) limb.push_back(points[row]);
    }
    const double area = static_cast<double>(limb.size()) / static_cast<double>(points.size());
    limb.resize(std::min<size_t>(limb.size(), kQueries));
    const auto is_far = [&](const Vec3& point) { return (point - pivot).norm() > kShortestLimb; };
    if (std::ranges::none_of(limb, is_far) || shares.mean() > 0.35) return {};
    const Eigen::VectorXf twin_shares = twin == joint ? Eigen::VectorXf(0 * shares) : mixes_ * shares_of(twin);
    for (Eigen::Index row = 0; row < shares.size(); ++row) {
      if (shares[row] < 0.1) (twin_shares[row] > 0.5 ? other_limb : body).push_back(points[row]);
    }
    const PointTree still(std::move(body)), moving(std::move(other_limb));
    const auto gap = [&](const Vec3& point, const Eigen::Matrix3d& turn, const Eigen::Matrix3d& twin_turn) {
      const Vec3 moved = pivot + turn * (point - pivot), &twin_pivot = skeleton_.joints[twin];
      return std::min(still.gap(moved), moving.gap(twin_pivot + twin_turn.transpose() * (moved - twin_pivot)));
    };
    // Parts with a long lever part the furthest in a pose.
    const auto crowding = [&](const Eigen::AngleAxisd& rotation) {
      const Eigen::Matrix3d turn = rotation.matrix(), twin_turn = mirrored(rotation).matrix();
      double sum = 0;
      for (const Vec3& point : limb)
        sum += (point - pivot).norm() * std::pow(1 - gap(point, turn, twin_turn) / kRoomy, 2);
      return sum * area / static_cast<double>(limb.size());
    };
    const Eigen::Matrix3d none = Eigen::Matrix3d::Identity();
    if (std::ranges::count_if(limb, [&](const Vec3& point) { return gap(point, none, none) < kTouching; }) < 4)
      return {};

    Vec3 along = Vec3::Zero();
    for (const Vec3& point : limb) along += point - pivot;
    along.normalize();
    // A limb in the mirror plane stays in it.
    const bool is_central = !images_.empty() && twin == joint;
    const Vec3 across = is_central ? Vec3::Unit(mirror_axis_) : along.unitOrthogonal();
    const double before = crowding(Eigen::AngleAxisd::Identity()),
                 bent = (shares.array() * (1 - shares.array())).mean();
    Turn best;
    for (int direction = 0; direction < kDirections; direction += is_central ? kDirections / 2 : 1) {
      const Vec3 axis = direction % 4 == 0
                            ? Vec3((direction == 0 ? 1 : -1) * across)
                            : Eigen::AngleAxisd(360.0 / kDirections * kDegree * direction, along) * across;
      for (const double degrees : {10, 20, 30, 45}) {
        const Eigen::AngleAxisd rotation(degrees * kDegree, axis);
        // Whatever a turn bends, the cage at rest has to bend back.
        const double after = crowding(rotation), gain = before - after - degrees * (0.002 * before + 2e-4 * bent);
        if (gain > std::max(best.gain, kLeastGain) && after < 0.8 * before) best = {joint, rotation, gain};
      }
    }
    return best;
  }

  void apply(int joint, const Eigen::AngleAxisd& rotation) {
    const Vec3 pivot = skeleton_.joints[joint];
    const Eigen::VectorXf shares = shares_of(joint);
    for (Eigen::Index vertex = 0; vertex < shares.size(); ++vertex) {
      if (shares[vertex] == 0) continue;
      const Eigen::Quaterniond turn(Eigen::AngleAxisd(shares[vertex] * rotation.angle(), rotation.axis()));
      figure_.vertices[vertex] = pivot + turn * (figure_.vertices[vertex] - pivot);
      figure_.turns[vertex] = turn * figure_.turns[vertex];
    }
    for (const int other : skeleton_.order) {
      if (skeleton_.leads_to(joint, other))
        skeleton_.joints[other] = pivot + rotation * (skeleton_.joints[other] - pivot);
    }
  }

  Figure& figure_;
  rigid::Skeleton& skeleton_;
  Weights mixes_;
  std::vector<int> images_;
  int mirror_axis_ = 0;
};

}  // namespace

bool spread_limbs(Figure& figure, int threads) {
  constexpr int kMostTurns = 12;
  const Phase phase("spreading the limbs");
  figure.turns.assign(figure.vertices.size(), Eigen::Quaterniond::Identity());
  if (figure.triangles.empty()) return false;
  if (figure.skin.rows() == 0) {
    if (std::ranges::all_of(figure.skeleton.order, [&](int joint) { return figure.skeleton.is_lone(joint); }))
      return false;
    figure.skin = rough_skin(figure);
  }
  Spreader spreader(figure);
  int count = 0;
  for (; count < kMostTurns; ++count) {
    const Spreader::Turn turn = spreader.best_turn(threads);
    if (turn.joint < 0) break;
    spreader.apply(turn);
  }
  return count > 0;
}

}  // namespace vbc::caging
