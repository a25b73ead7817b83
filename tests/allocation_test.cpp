// A program of its own, because it replaces the allocator's entry points to count calls.
#include <gtest/gtest.h>

#include <atomic>
#include <barrier>
#include <thread>

#include "support/cages.hpp"

namespace {
std::atomic<size_t> allocations = 0;
}

// NOLINTBEGIN(bugprone-reserved-identifier): these are glibc's names
extern "C" {
void* __libc_malloc(size_t size);
void* __libc_memalign(size_t alignment, size_t size);

void* malloc(size_t size) noexcept {
  ++allocations;
  return __libc_malloc(size);
}
void* aligned_alloc(size_t alignment, size_t size) noexcept {
  ++allocations;
  return __libc_memalign(alignment, size);
}
}
// NOLINTEND(bugprone-reserved-identifier)

namespace vbc::test {
namespace {

TEST(Allocation, NoneInsideATrainingStep) {
  const Cage cage = random_shape(3, 1).cage();
  for (const auto& [threads, preset] :
       {std::pair(1, Preset::fast), std::pair(2, Preset::fast), std::pair(2, Preset::paper)}) {
    std::map<int, size_t> counts{{20, 0}, {90, 0}};
    TrainOptions options = quick_options(cage, 95, preset);
    options.compute.threads = threads;
    options.progress = [&](const Progress& progress) {
      if (counts.contains(progress.step)) counts[progress.step] = allocations;
      return true;
    };
    train(cage, options);
    EXPECT_GT(counts[20], 0);
    EXPECT_EQ(counts[90], counts[20]);
  }
}

TEST(Allocation, NoneInDeformingAFrame) {
  const Cage cage = random_shape(3, 1).cage();
  const Binding binding =
      train(cage, quick_options(cage, 0)).bind(interior_points(cage, 9000), {.raw = true, .gradients = true});
  const Frames rest{Points::Ones(9000, 3), Points::Ones(9000, 3)};
  for (const int threads : {1, 2}) {
    Points deformed, jacobians;
    Frames turned;
    const auto frame = [&] {
      binding.deform(cage.vertices(), deformed, threads);
      binding.jacobians(cage.vertices(), jacobians, threads);
      binding.turn(cage.vertices(), rest, turned, threads);
    };
    for (int warm_up = 0; warm_up < 2; ++warm_up) frame();
    const size_t before = allocations;
    frame();
    EXPECT_EQ(allocations, before);
  }
}

TEST(Allocation, NoneWhenSeveralThreadsDeformByALargeCage) {
  const Cage cage = sphere(24, 40).cage();
  const Binding binding = train(cage, {.preset = Preset::draft}).bind(interior_points(cage, 500));
  std::barrier all(4);
  size_t before = 0, after = 0;
  {
    std::vector<std::jthread> threads(4);
    for (std::jthread& thread : threads) {
      thread = std::jthread([&, is_first = &thread == threads.data()] {
        Points deformed(binding.point_count(), 3);
        all.arrive_and_wait();
        if (is_first) before = allocations;
        all.arrive_and_wait();
        for (int frame = 0; frame < 50; ++frame) binding.deform(cage.vertices(), deformed, 1);
        all.arrive_and_wait();
        if (is_first) after = allocations;
      });
    }
  }
  EXPECT_EQ(after, before);
}

TEST(Allocation, NoneInAStepOfADrag) {
  const Cage cage = random_shape(3, 1).cage();
  Poser poser(train(cage, quick_options(cage, 0)));
  const Points pins = interior_points(cage, 4).topRows(4);
  for (const std::vector<int>& parents : {std::vector<int>{}, {-1, 0, 1, 1}}) {
    poser.set_pins({pins, parents});
    Points targets = pins;
    const size_t before = allocations;
    for (int step = 0; step < 30; ++step) {
      targets(3, 0) += 0.02;
      poser.move(targets, {}, kDragRounds);
    }
    EXPECT_EQ(allocations, before);
  }
}

}  // namespace
}  // namespace vbc::test
