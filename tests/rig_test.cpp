// The player's joints and clips, on the stored fixtures.
#include <gtest/gtest.h>

#include <Eigen/Geometry>

#include "vbc/files.hpp"
#include "vbc/learn.hpp"

namespace vbc::test {
namespace {

class Rig : public testing::Test {
 protected:
  void open(const char* name) {
    bytes = read_bytes(Path(VBC_SOURCE_DIR) / "tests/fixtures" / name);
    ASSERT_EQ(vbc_play_open(bytes.data(), bytes.size(), &playable), VBC_PLAY_OK);
    ASSERT_EQ(vbc_play_open_rig(bytes.data(), bytes.size(), &rig), VBC_PLAY_OK);
    scratch.resize(rig.scratch_size / sizeof(double) + 1);
    rest.resize(static_cast<Eigen::Index>(rig.cage_vertex_count), 3);
    const vbc_play_output output{rest.data(), 0, 0, 1};
    ASSERT_EQ(vbc_play_rest_cage(&playable, &output), VBC_PLAY_OK);
    for (vbc_joint joint; vbc_play_joint(&rig, joints.size(), &joint) == VBC_PLAY_OK;) joints.push_back(joint);
  }

  template <class Call>
  Points cage_by(const Call& call) {
    Points cage = rest;
    const vbc_play_output output{cage.data(), 0, 0, 1};
    status = call(&output);
    return cage;
  }
  Points from(const Points& rows) {
    const vbc_play_input input{rows.data(), 0, static_cast<int32_t>(rows.cols()), 1};
    return cage_by([&](auto* cage) { return vbc_play_cage_from_joints(&rig, &input, scratch.data(), cage); });
  }
  Points at(vbc_clip_time time, const vbc_clip_time* second = nullptr, double blend = 0) {
    return cage_by(
        [&](auto* cage) { return vbc_play_cage_from_clips(&rig, &time, second, blend, scratch.data(), cage); });
  }

  /// Every joint but the root turns by that angle, each about an axis of its own. The fixture's joints have plain axes.
  [[nodiscard]] std::pair<Points, Points> locals_and_matrices(
      double angle, const Eigen::Isometry3d& root = Eigen::Isometry3d::Identity()) const {
    Points locals(joints.size(), 7), matrices(joints.size(), 16);
    for (int index = 0; const vbc_joint& joint : joints) {
      Eigen::Isometry3d own(Eigen::Matrix4d::Map(joint.rest));
      if (joint.parent >= 0)
        own = Eigen::Isometry3d(Eigen::Matrix4d::Map(joints[joint.parent].rest)).inverse() * own *
              Eigen::AngleAxisd(angle, Eigen::Vector3d::Unit(index % 3));
      if (joint.parent < 0) own = root * own;
      locals.row(index) << Eigen::Quaterniond(own.linear()).coeffs().transpose(), own.translation().transpose();
      Eigen::Matrix4d::Map(&matrices(index++, 0)) =
          joint.parent < 0 ? own.matrix() : (Eigen::Matrix4d::Map(&matrices(joint.parent, 0)) * own.matrix()).eval();
    }
    return {locals, matrices};
  }

  static double apart(const Points& one, const Points& other) { return (one - other).cwiseAbs().maxCoeff(); }

  std::string bytes;
  vbc_playable playable{};
  vbc_rig rig{};
  vbc_play_status status = VBC_PLAY_OK;
  std::vector<vbc_joint> joints;
  std::vector<double> scratch;
  Points rest;
};

TEST_F(Rig, IsExactAtRestAndUnderARigidMotionAndTakesJointsBothWays) {
  open("rig_1_learned.vbb");
  ASSERT_EQ(joints.size(), 15);
  EXPECT_STREQ(joints[1].name, "chest");
  EXPECT_EQ(apart(from(locals_and_matrices(0).second), rest), 0);
  const Eigen::Isometry3d far = Eigen::Translation3d(1e5, -3, 2) * Eigen::AngleAxisd(2, Eigen::Vector3d(0.6, 0, 0.8));
  const auto [locals, matrices] = locals_and_matrices(0.4);
  const Points posed = from(matrices);
  EXPECT_GT(apart(posed, rest), 0.1);
  EXPECT_LT(apart(from(locals), posed), 1e-6);
  EXPECT_LT(apart(from(locals_and_matrices(0.4, far).first), (far * posed.transpose().topRows<3>()).transpose()), 1e-6);
  EXPECT_EQ(apart(from(matrices), posed), 0) << "it keeps no state";
}

TEST_F(Rig, StaysNearItsJointsFarOutsideWhatItWasTaught) {
  open("rig_1_learned.vbb");
  const Eigen::RowVector3d root = Eigen::RowVector3d::Map(joints[0].rest + 12);
  for (const double angle : {1.5, 2.5, 3.1, -2.0})
    EXPECT_LT((from(locals_and_matrices(angle).first).rowwise() - root).rowwise().norm().maxCoeff(),
              1.3 * (rest.rowwise() - root).rowwise().norm().maxCoeff());
  Points hidden = locals_and_matrices(0).second;
  hidden.row(1).head(12).setZero();
  EXPECT_TRUE(from(hidden).allFinite() && status == VBC_PLAY_OK);
}

TEST_F(Rig, SamplesAndBlendsClips) {
  for (const char* name : {"rig_1_baked.vbb", "rig_1_learned.vbb"}) {
    open(name);
    vbc_clip clip;
    ASSERT_EQ(vbc_play_clip(&rig, 0, &clip), VBC_PLAY_OK);
    const vbc_clip_time early{0, 0.25 * clip.seconds, 0}, late{rig.clip_count - 1, 0.6 * clip.seconds, 0};
    const double step = apart(at(early), at(late));
    EXPECT_GT(step, 0.1);
    EXPECT_LT(apart(at({0, -1.75 * clip.seconds, 1}), at(early)), 1e-6);
    EXPECT_EQ(apart(at({0, 99, 0}), at({0, clip.seconds, 0})), 0);
    EXPECT_LT(apart(at(early, &late, 1), at(late)), 1e-5);
    EXPECT_NEAR(apart(at(early, &late, 0.5), at(late)), 0.5 * step, 0.1 * step);
  }
}

TEST_F(Rig, RefusesWhatIsNotFiniteOrNotThere) {
  open("rig_1_learned.vbb");
  Points locals = locals_and_matrices(0).first, positions(playable.vertex_count, 3);
  locals(3, 5) = NAN;
  from(locals);
  EXPECT_EQ(status, VBC_PLAY_NOT_FINITE);
  at({0, INFINITY, 0});
  EXPECT_EQ(status, VBC_PLAY_NOT_FINITE);
  at({rig.clip_count, 0, 0});
  EXPECT_EQ(status, VBC_PLAY_BAD_JOB);
  rest(2, 1) = INFINITY;
  vbc_play_job job{};
  job.binding = &playable;
  job.posed_cage = {rest.data(), 0, 0, 1};
  job.count = playable.vertex_count;
  job.positions = {positions.data(), 0, 0, 1};
  EXPECT_EQ(vbc_play(&job), VBC_PLAY_NOT_FINITE);
  EXPECT_EQ(vbc_play_open_rig(bytes.data(), bytes.find("VBCR") + 500, &rig), VBC_PLAY_DAMAGED);
  bytes = read_bytes(Path(VBC_SOURCE_DIR) / "tests/fixtures/binding_2.vbb");
  EXPECT_EQ(vbc_play_open_rig(bytes.data(), bytes.size(), &rig), VBC_PLAY_NO_RIG);
}

}  // namespace
}  // namespace vbc::test
