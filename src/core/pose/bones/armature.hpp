// A body under a skeleton. Dual quaternions (Kavan, Collins, Žára and O'Sullivan, 2008) say roughly where each part of
// it goes, and how it turns. One linear solve finds the cage that follows those turns most smoothly, and pressures in
// the flesh restore its volume. So a pose takes a fixed time, and does not depend on the one before.
#pragma once

#include "pose/bones/body_skin.hpp"

namespace vbc::rigid {

class Armature {
 public:
  /// The body and the pins must outlive it.
  Armature(const Body& body, const PinSet& pins, const SurfaceTree& mesh);

  /// To the pins' targets. It allocates nothing.
  void move(Vectors& pose);

  [[nodiscard]] const BodySkin& skin() const { return skin_; }
  [[nodiscard]] const std::vector<JointMotion>& motions() const { return motions_; }

  /// The pins that are no joints. The shape is pulled to them after the bones have moved.
  [[nodiscard]] const std::vector<int>& lone_pins() const { return lone_pins_; }

  [[nodiscard]] Poser::Fault fault(const Vectors& pose) const;

 private:
  struct Goal {
    Vec3 position;
    Eigen::Matrix3d rotation;
    double volume;  // as a share of that at rest
  };

  [[nodiscard]] Matrix equations() const;
  void prepare_pressures();
  void prepare_lone_pins();
  void skin_cage();
  void add_stress(size_t cluster, const Eigen::Matrix3d& stress);
  void steady_ends(Vectors& pose);
  void solve_within_leeway(Vectors& pose);

  const Body& body_;
  const PinSet& pins_;
  Skeleton skeleton_;
  BodySkin skin_;
  std::vector<Shares> vertex_shares_;
  kernels::SparseRows vertex_reach_;       // all joints that are near each vertex
  std::vector<double> holds_, end_holds_;  // each cluster's springs
  Matrix equations_;
  Factor factor_, end_factor_;

  kernels::SparseRows chambers_;  // each cluster's flesh in each
  Eigen::MatrixXd gains_;         // the chambers' pressures for the volumes that they lack
  Eigen::VectorXd lacks_, pressures_;

  std::vector<int> lone_pins_;
  Eigen::MatrixXd lone_shifts_;  // what moves each of them alone, a column over the vertices
  Vectors lone_misses_;

  std::vector<JointMotion> motions_;
  std::vector<Goal> goals_;
  Vec3 origin_ = Vec3::Zero();  // of what follows, so that a far pose keeps its digits
  Vectors shaped_, skinned_, forces_, shifts_;
  std::vector<double> leeways_;
};

}  // namespace vbc::rigid
