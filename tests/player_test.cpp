// The player, against sums that are worked out here from a binding's weights.
#include "vbc/player.h"

#include <gtest/gtest.h>

#include <cstring>

#include "support/cages.hpp"

namespace vbc::test {
namespace {

using Floats = Eigen::Matrix<float, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor>;

struct CountingAllocator {
  int taken = 0;
  size_t held = 0;
  bool is_full = false;
  vbc_allocator allocator{[](void* user, size_t size, size_t alignment) -> void* {
                            auto& own = *static_cast<CountingAllocator*>(user);
                            if (own.is_full) return nullptr;
                            ++own.taken;
                            own.held += size;
                            return std::aligned_alloc(alignment, (size / alignment + 1) * alignment);
                          },
                          [](void* user, void* memory, size_t size) {
                            static_cast<CountingAllocator*>(user)->held -= size;
                            std::free(memory);
                          },
                          this};
};

class Player : public testing::TestWithParam<bool> {
 protected:
  void SetUp() override { ASSERT_EQ(vbc_play_open(bytes.data(), bytes.size(), &playable), VBC_PLAY_OK); }

  [[nodiscard]] vbc_play_job job(const Floats& cage_vertices, Floats& positions) const {
    positions.setConstant(points.rows(), 3, -7);
    vbc_play_job whole{};
    whole.binding = &playable;
    whole.posed_cage.data = cage_vertices.data();
    whole.count = playable.vertex_count;
    whole.positions.data = positions.data();
    return whole;
  }
  [[nodiscard]] Floats played(const Floats& cage_vertices) const {
    Floats positions;
    const vbc_play_job whole = job(cage_vertices, positions);
    EXPECT_EQ(vbc_play(&whole), VBC_PLAY_OK);
    return positions;
  }

  Cage cage = random_shape(3, 1).cage();
  Model model = train(cage, quick_options(cage, 0));
  // More than one window, with copies of points, and points outside the cage.
  Points points = (1.1 * interior_points(cage, 2300)).cast<float>().cast<double>().replicate(2, 1);
  Binding binding = model.bind(points, {.gradients = true, .compact = GetParam()});
  std::string bytes = serialize_binding(binding);
  vbc_playable playable{};
  Floats pose = (cage.vertices().array() + 0.3 * (3 * cage.vertices().rowwise().reverse().array()).sin()).cast<float>();
};

TEST_P(Player, IsExactAtRestAndFollowsTheWeightsAtEachWidth) {
  const Points expected = model.weights(points).cast<double>() * pose.cast<double>();
  for (; playable.lanes >= 4; playable.lanes /= 2) {
    EXPECT_EQ(played(cage.vertices().cast<float>()), points.cast<float>());
    const Floats positions = played(pose);
    EXPECT_LE((positions.cast<double>() - expected).cwiseAbs().maxCoeff(),
              (GetParam() ? 1e-4 : 5e-6) * cage.data().box.size);
    EXPECT_EQ(positions.topRows(points.rows() / 2), positions.bottomRows(points.rows() / 2));
  }
}

TEST_P(Player, ARangeWritesItsVerticesAndNoOthers) {
  const Floats expected = played(pose);
  ASSERT_LT(playable.granule, playable.vertex_count);
  CountingAllocator staging;
  for (const auto& [first, count] : {std::pair(0, 0), {0, 1}, {17, 300}, {4000, 200}, {4599, 1}}) {
    for (const vbc_allocator* allocator : {&staging.allocator, static_cast<vbc_allocator*>(nullptr)}) {
      Floats positions;
      vbc_play_job part = job(pose, positions);
      part.first = first;
      part.count = count;
      part.staging = allocator;
      ASSERT_EQ(vbc_play(&part), VBC_PLAY_OK);
      EXPECT_EQ(positions.middleRows(first, count), expected.middleRows(first, count));
      EXPECT_EQ((positions.array() != -7).count(), 3 * count);
    }
  }
  EXPECT_EQ(staging.taken, 4);
  EXPECT_EQ(staging.held, 0);
}

TEST_P(Player, FillsAnInterleavedBufferWithDirectionsThatFollowTheJacobians) {
  const Eigen::Index count = points.rows();
  Floats rest = Floats::Random(count, 7), buffer = Floats::Zero(count, 19), unused;
  vbc_play_job whole = job(pose, unused);
  const size_t stride = 19 * sizeof(float);
  whole.rest_normals = {rest.data(), 7 * sizeof(float), 0, 0};
  whole.rest_tangents = {&rest(0, 3), 7 * sizeof(float), 4, 0};
  whole.positions = {buffer.data(), stride, 0, 0};
  whole.normals = {&buffer(0, 3), stride, 0, 0};
  whole.tangents = {&buffer(0, 6), stride, 4, 0};
  whole.jacobians = {&buffer(0, 10), stride, 0, 0};
  Points exact;
  model.bind(points, {.gradients = true}).jacobians(pose.cast<double>(), exact);
  for (; playable.lanes >= 4; playable.lanes /= 2) {
    ASSERT_EQ(vbc_play(&whole), VBC_PLAY_OK);
    EXPECT_EQ(buffer.leftCols(3), played(pose));
    EXPECT_LE((buffer.rightCols(9).cast<double>() - exact).cwiseAbs().maxCoeff(), GetParam() ? 0.02 : 1e-4);
    for (Eigen::Index row = 0; row < count; row += 7) {
      const Eigen::Matrix3f jacobian = Eigen::Matrix3f::Map(&buffer(row, 10)).transpose();
      const auto at = [&](Floats& array, int column) { return Eigen::Vector3f::Map(&array(row, column)); };
      const Eigen::Vector3f normal = jacobian.inverse().transpose() * at(rest, 0);
      ASSERT_EQ(buffer(row, 9), jacobian.determinant() < 0 ? -rest(row, 6) : rest(row, 6));
      ASSERT_LE((at(buffer, 3) - normal.normalized()).norm(), 1e-3);
      ASSERT_LE((at(buffer, 6) - (jacobian * at(rest, 3)).normalized()).norm(), 1e-3);
    }
  }
}

TEST_P(Player, ManyInstancesPlayAsEachAloneOrNotAtAll) {
  const Floats other = 2 * pose;
  Floats first, second;
  std::array jobs{job(pose, first), job(other, second)};
  ++jobs[1].count;
  EXPECT_EQ(vbc_play_many(jobs.data(), 2), VBC_PLAY_BAD_JOB);
  --jobs[1].count;
  CountingAllocator full{.is_full = true};
  jobs[1].staging = &full.allocator;
  EXPECT_EQ(vbc_play_many(jobs.data(), 2), VBC_PLAY_NO_ROOM);
  EXPECT_TRUE(first.isConstant(-7));
  full.is_full = false;
  ASSERT_EQ(vbc_play_many(jobs.data(), 2), VBC_PLAY_OK);
  EXPECT_EQ(first, played(pose));
  EXPECT_EQ(second, played(other));
}

TEST_P(Player, TheTransposeIsThatOfTheWeights) {
  const Points forces = Points::Random(points.rows(), 3);
  Points sums = Points::Zero(cage.vertex_count(), 3);
  const vbc_play_input given{forces.data(), 0, 0, 1};
  const vbc_play_output result{sums.data(), 0, 0, 1};
  ASSERT_EQ(vbc_play_transpose(&playable, 0, 1000, &given, &result), VBC_PLAY_OK);
  ASSERT_EQ(vbc_play_transpose(&playable, 1000, playable.vertex_count - 1000, &given, &result), VBC_PLAY_OK);
  EXPECT_LE((sums - binding.weights().cast<double>().transpose() * forces).cwiseAbs().maxCoeff(), 1e-3);
}

TEST_P(Player, DamagedBytesAreRefusedOrPlayWithinBounds) {
  const std::string small =
      serialize_binding(model.bind(points.topRows(40), {.gradients = true, .compact = GetParam()}));
  kernels::Random random(1);
  int refused = 0;
  for (int trial = 0; trial < 3000; ++trial) {
    // One byte in, so that nothing is aligned.
    std::vector<char> copy(1 + small.size());
    std::ranges::copy(small, copy.begin() + 1);
    copy[1 + static_cast<size_t>(random.uniform() * static_cast<float>(small.size() - 1))] = static_cast<char>(trial);
    if (vbc_play_open(&copy[1], small.size(), &playable) != VBC_PLAY_OK) {
      ++refused;
    } else if (playable.columns == 3) {
      EXPECT_TRUE((played(pose).bottomRows(points.rows() - 40).array() == -7).all());
    }
  }
  EXPECT_GT(refused, 30);
  EXPECT_EQ(vbc_play_open(small.data(), small.size() / 2, &playable), VBC_PLAY_DAMAGED);
  EXPECT_EQ(vbc_play_open("v 0 0 0", 7, &playable), VBC_PLAY_NOT_A_BINDING);
}

TEST_P(Player, BindingsLiveInTheCallersMemory) {
  CountingAllocator counting;
  set_allocator(counting.allocator);
  {
    const Binding made = model.bind(points, {.compact = GetParam()}), loaded = deserialize_binding(bytes);
    counting.is_full = true;
    EXPECT_THROW((void)deserialize_binding(bytes), std::exception);
    set_allocator({});
    EXPECT_GT(counting.held, bytes.size() / 2);
    EXPECT_EQ(made.deform(pose.cast<double>()), loaded.deform(pose.cast<double>()));
  }
  EXPECT_EQ(counting.held, 0);
}

INSTANTIATE_TEST_SUITE_P(Of, Player, testing::Bool(),
                         [](const auto& compact) { return compact.param ? "compact" : "full"; });

}  // namespace
}  // namespace vbc::test
