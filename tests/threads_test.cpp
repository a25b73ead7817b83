// vbc's own threads and a caller's, cancelling, and the stack. .ci/threads.sh also runs these under ThreadSanitizer.
#include <gtest/gtest.h>
#include <pthread.h>
#include <sys/wait.h>

#include <filesystem>
#include <set>

#include "host/parallel.hpp"
#include "support/cages.hpp"
#include "vbc/vbc.h"

namespace vbc::test {
namespace {

/// Training, ARAP, fitting and a frame, as numbers that depend on all of them.
Points whole_job(int threads, Preset preset = Preset::fast) {
  const Cage cage = random_shape(3, 1).cage(), ball = sphere(4, 8).cage();
  TrainOptions options = quick_options(cage, 4, preset);
  options.compute.threads = threads;
  Model model = train(cage, options);
  const Points mesh = 0.2 * ball.vertices(), pose = cage.vertices().array() + 0.2 * cage.vertices().array().square();
  if (preset == Preset::fast) {
    model = arap(model, mesh, ball.facets(), {pose}, {.steps = 2, .compute = options.compute}).model;
    model = fit(model, mesh, ball.facets(), {mesh.array().sin()}, {.steps = 2, .compute = options.compute}).model;
  }
  const Points points = interior_points(cage, 5000);
  const Binding binding = model.bind(points, {.compute = options.compute, .gradients = true});
  Points deformed;
  Frames turned;
  binding.deform(pose, deformed, threads);
  binding.turn(pose, {points, {}}, turned, threads);
  return deformed + turned.normals;
}

size_t threads_of_process() {
  const std::filesystem::directory_iterator tasks("/proc/self/task");
  return std::distance(begin(tasks), end(tasks));
}

TEST(Threads, ALoopRunsEachIndexOnceAndPassesAnErrorOn) {
  for (const int threads : {1, 2, 7}) {
    std::vector<int> counts(1000);
    parallel_for(100, threads,
                 [&](size_t outer) { parallel_for(10, threads, [&](size_t inner) { ++counts[10 * outer + inner]; }); });
    EXPECT_EQ(counts, std::vector(1000, 1));
    EXPECT_ERROR(parallel_for(100, threads,
                              [](size_t index) {
                                if (index == 57) throw Error("at 57");
                              }),
                 "at 57");
  }
}

TEST(Threads, SeveralCallersGetWhatOneGets) {
  for (const Preset preset : {Preset::fast, Preset::paper}) {
    Points other;
    std::thread caller([&] { other = whole_job(3, preset); });
    const Points own = whole_job(3, preset);
    caller.join();
    EXPECT_TRUE(own == other);
  }
}

TEST(Threads, ACallersParallelForDoesAllTheWorkAndNoThreadStarts) {
  if (!std::filesystem::exists("/proc/self/task")) GTEST_SKIP() << "threads are counted through /proc";
  int calls = 0;
  const auto backwards = [](void* user, int count, vbc_task task, void* context) {
    ++*static_cast<int*>(user);
    while (count > 0) task(context, --count);
  };
  const size_t before = threads_of_process();
  ASSERT_EQ(vbc_set_parallel_for(backwards, &calls, 11, nullptr), VBC_OK);
  const Points theirs = whole_job(0);
  set_parallel_for({});
  EXPECT_GT(calls, 50);
  EXPECT_EQ(threads_of_process(), before);
  EXPECT_TRUE(theirs == whole_job(11));
  EXPECT_EQ(vbc_set_parallel_for(backwards, &calls, 0, nullptr), VBC_FAILED);
}

TEST(Fork, TheChildStartsThreadsOfItsOwn) {
  const auto sum = [] {
    std::atomic<size_t> total = 0;
    parallel_for(100, 3, [&](size_t index) { total += index; });
    return total.load();
  };
  ASSERT_EQ(sum(), 4950);
  const pid_t child = ::fork();
  if (child == 0) {
    ::alarm(60);
    std::_Exit(sum() == 4950 ? 0 : 1);
  }
  int status = -1;
  ::waitpid(child, &status, 0);
  EXPECT_EQ(status, 0);
}

TEST(Watcher, EachPhaseCanBeCancelledAndTheNextCallWorks) {
  std::set<std::string> phases;
  {
    const Watcher watcher([&](const Activity& activity) {
      phases.insert(activity.phase);
      return true;
    });
    whole_job(2);
  }
  for (const std::string name : {"checking the cage", "placing nodes", "choosing simplices", "training",
                                 "computing weights", "solving for the cage"}) {
    EXPECT_TRUE(phases.contains(name)) << name;
    const Watcher watcher([&](const Activity& activity) { return activity.phase != name; });
    EXPECT_THROW(whole_job(2), Cancelled) << name;
  }
}

TEST(Watcher, ALoopThatIsCancelledEndsOnEveryThread) {
  const Watcher watcher([](const Activity& activity) -> bool {
    if (activity.done >= 0) throw std::logic_error("from the callback");
    return true;
  });
  const Phase phase("spinning");
  // Task 0 ends at once, so the caller hears the watcher while it waits.
  EXPECT_THROW(on_each_thread(3,
                              [&](int thread) {
                                while (thread > 0) phase.reach(1, 2);
                              }),
               std::logic_error);
}

TEST(Watcher, ACancelledTrainerGoesOnToTheSameModel) {
  const Cage cage = random_shape(2, 1).cage();
  const TrainOptions options = quick_options(cage, 400);
  Trainer trainer(cage, options);
  {
    const Watcher watcher([](const Activity& activity) { return activity.done <= 0; });
    // The sleep makes a turn of the watcher's due.
    EXPECT_THROW(trainer.run([](const Progress&) {
      std::this_thread::sleep_for(std::chrono::milliseconds(60));
      return true;
    }),
                 Cancelled);
  }
  EXPECT_LE(trainer.checkpoint().info().steps, 11);
  EXPECT_TRUE(trainer.run());
  const Points points = interior_points(cage, 20);
  EXPECT_TRUE(Eigen::MatrixXf(trainer.model().weights(points)) ==
              Eigen::MatrixXf(train(cage, options).weights(points)));
}

TEST(Watcher, OneFromCCancelsACallOnItsThread) {
  const std::array<float, 6> corners{0, 0, 1, 0, 0, 1};
  const std::array<uint32_t, 3> face{0, 1, 2};
  const vbc_points points{corners.data(), VBC_FLOAT32, 2, 3, 0};
  vbc_cage* cage = nullptr;
  vbc_set_watcher([](void*, const char*, double, const char*) { return 0; }, nullptr);
  EXPECT_EQ(vbc_cage_create(&points, face.data(), 1, 3, &cage, nullptr), VBC_CANCELLED);
  vbc_set_watcher(nullptr, nullptr);
  EXPECT_EQ(vbc_cage_create(&points, face.data(), 1, 3, &cage, nullptr), VBC_OK);
  vbc_cage_destroy(cage);
}

/// The bytes of stack that `work` touches.
size_t stack_used(std::function<void()> work) {
  constexpr char kUntouched = 0x5a;
  std::vector<char> stack(1 << 20, kUntouched);
  pthread_attr_t attributes;
  pthread_attr_init(&attributes);
  pthread_attr_setstack(&attributes, stack.data(), stack.size());
  pthread_t thread{};
  const auto run = [](void* function) -> void* {
    (*static_cast<std::function<void()>*>(function))();
    return nullptr;
  };
  if (pthread_create(&thread, &attributes, run, &work) == 0) pthread_join(thread, nullptr);
  pthread_attr_destroy(&attributes);
  return stack.end() - std::ranges::find_if(stack, [](char byte) { return byte != kUntouched; });
}

TEST(Stack, AFrameUsesUnder16KilobytesForAnyCage) {
#ifdef VBC_SANITIZED
  GTEST_SKIP() << "sanitizers pad the stack";
#endif
  for (const Shape& shape : {sphere(3, 5), sphere(20, 30)}) {
    const Cage cage = shape.cage();
    const Points points = interior_points(cage, 100), pose = 2 * cage.vertices();
    const Binding binding = train(cage, {.preset = Preset::draft}).bind(points, {.gradients = true});
    const Frames rest{points, points};
    Points deformed, jacobians;
    Frames turned;
    const auto frame = [&] {
      binding.deform(pose, deformed, 1);
      binding.jacobians(pose, jacobians, 1);
      binding.turn(pose, rest, turned, 1);
    };
    frame();
    EXPECT_LT(stack_used(frame) - stack_used([] {}), 16'000);
    EXPECT_TRUE(deformed.isApprox(2 * points, 1e-5));
  }
}

}  // namespace
}  // namespace vbc::test
