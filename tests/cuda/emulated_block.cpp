// Runs one block's threads as fibers. A warp runs on until it meets a block barrier, so it gets as far ahead of the
// others as it ever could; within a warp, lanes take their turns in a new order after each collective.
#ifdef VBC_SANITIZED
#include <sanitizer/common_interface_defs.h>
#else
#define __sanitizer_start_switch_fiber(fake_stack, ...) static_cast<void>(fake_stack)
#define __sanitizer_finish_switch_fiber(...)
#endif

#include <algorithm>
#include <boost/context/detail/fcontext.hpp>
#include <memory>
#include <numeric>
#include <vector>

#include "common/random.hpp"
#include "cuda/emulation.hpp"

namespace vbc::emulation {
namespace {

// Boost's fiber class supports AddressSanitizer only through ucontext, which makes a system call at each switch.
namespace context = boost::context::detail;

constexpr unsigned kWarpSize = 32;
constexpr size_t kStackSize = size_t{64} * 1024;

enum class State { ready, in_warp_collective, at_barrier, finished };

struct Fiber {
  std::vector<char> stack = std::vector<char>(kStackSize);
  context::fcontext_t resume = nullptr;
  State state = State::finished;
  uint32_t given = 0;
};

struct Block {
  std::array<Fiber, 256> fibers;
  context::fcontext_t scheduler = nullptr;
  const void* scheduler_stack = nullptr;
  size_t scheduler_stack_size = 0;
  const std::function<void()>* body = nullptr;
  char* shared = nullptr;
  std::array<uint32_t, kWarpSize> exchanged{};
  bool misused = false;
};

Block& block() {
  static Block only;
  return only;
}

void wait_as(State state) {
  block().fibers[threadIdx.x].state = state;
  void* fake_stack = nullptr;
  __sanitizer_start_switch_fiber(&fake_stack, block().scheduler_stack, block().scheduler_stack_size);
  block().scheduler = context::jump_fcontext(block().scheduler, nullptr).fctx;
  __sanitizer_finish_switch_fiber(fake_stack, &block().scheduler_stack, &block().scheduler_stack_size);
}

/// A fiber serves one thread of every block that runs.
void fiber_main(context::transfer_t from) {
  block().scheduler = from.fctx;
  __sanitizer_finish_switch_fiber(nullptr, &block().scheduler_stack, &block().scheduler_stack_size);
  for (;;) {
    (*block().body)();
    wait_as(State::finished);
  }
}

void resume(unsigned thread) {
  Fiber& fiber = block().fibers.at(thread);
  if (fiber.resume == nullptr)
    fiber.resume = context::make_fcontext(fiber.stack.data() + kStackSize, kStackSize, fiber_main);
  threadIdx.x = thread;
  void* fake_stack = nullptr;
  __sanitizer_start_switch_fiber(&fake_stack, fiber.stack.data(), kStackSize);
  fiber.resume = context::jump_fcontext(fiber.resume, nullptr).fctx;
  __sanitizer_finish_switch_fiber(fake_stack, nullptr, nullptr);
}

/// Calls visit(i) for each i below a power of two, in one of many orders.
template <class Visit>
void in_random_order(unsigned count, kernels::Random& random, const Visit& visit) {
  const unsigned step = 2 * random.below(count) + 1, start = random.below(count);
  for (unsigned index = 0; index < count; ++index) visit((start + index * step) % count);
}

/// Returns false if only some lanes reach a collective, which all of vbc's collectives forbid with their full mask.
bool run_warp(unsigned first, unsigned lanes, kernels::Random& random) {
  for (;;) {
    unsigned waiting = 0;
    in_random_order(lanes, random, [&](unsigned lane) {
      if (block().fibers[first + lane].state != State::finished) resume(first + lane);
      waiting += block().fibers[first + lane].state == State::in_warp_collective ? 1 : 0;
    });
    if (waiting < kWarpSize) return waiting == 0;
    for (unsigned lane = 0; lane < kWarpSize; ++lane) block().exchanged[lane] = block().fibers[first + lane].given;
  }
}

}  // namespace

char* shared_memory() { return block().shared; }
void __syncthreads() { wait_as(State::at_barrier); }  // NOLINT(bugprone-reserved-identifier)

const std::array<uint32_t, kWarpSize>& exchange_in_warp(uint32_t value) {
  block().fibers[threadIdx.x].given = value;
  wait_as(State::in_warp_collective);
  return block().exchanged;
}

void nvcuda::wmma::check_tile(const void* pointer, size_t stride_bytes) {
  const auto address = static_cast<uint32_t>(reinterpret_cast<uintptr_t>(pointer));
  const bool agreed = std::ranges::count(exchange_in_warp(address), address) == kWarpSize;
  block().misused |= !agreed || address % 32 != 0 || stride_bytes % 32 != 0;
}

bool run_block(unsigned threads, size_t shared_bytes, const std::function<void()>& body) {
  if (!std::has_single_bit(threads)) return false;  // in_random_order needs it
  const auto release = [](char* memory) { ::operator delete (memory, std::align_val_t{32}); };
  const std::unique_ptr<char, decltype(release)> shared(
      static_cast<char*>(::operator new (shared_bytes, std::align_val_t{32})), release);
  std::fill_n(shared.get(), shared_bytes, '\xff');
  blockDim.x = threads;
  block().shared = shared.get();
  block().body = &body;
  block().misused = false;
  for (unsigned thread = 0; thread < threads; ++thread) block().fibers.at(thread).state = State::ready;

  kernels::Random random(gpu.order_seed++);
  const unsigned lanes = std::min(threads, kWarpSize);
  for (;;) {
    in_random_order(threads / lanes, random,
                    [&](unsigned warp) { block().misused |= !run_warp(warp * lanes, lanes, random); });
    const auto finished =
        std::ranges::count(block().fibers.begin(), block().fibers.begin() + threads, State::finished, &Fiber::state);
    if (finished == threads) return !block().misused;
    if (finished > 0 || block().misused) break;  // a barrier that not all threads reach
  }
  for (Fiber& fiber : block().fibers) fiber = {};
  return false;
}

}  // namespace vbc::emulation
