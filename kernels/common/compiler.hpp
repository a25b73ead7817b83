// All that differs between compilers. What differs between operating systems is in src/platform.
#pragma once

#include <bit>
#include <cassert>
#include <cstdint>

#if defined(__SSE__) || defined(_M_X64)
#include <xmmintrin.h>
#define VBC_X86
#endif
#if defined(_MSC_VER)
#include <__msvc_int128.hpp>
#endif

// For the kernels' preconditions. On a GPU a failed assertion would end the process's use of CUDA, so the emulation
// checks those.
#ifdef __CUDA_ARCH__
#define VBC_ASSERT(condition) static_cast<void>(0)
#else
#define VBC_ASSERT(condition) assert(condition)
#endif

#define VBC_PRAGMA(words) _Pragma(#words)

// VBC_SHARED marks a function that both the host and a GPU run, and VBC_SHARED_CALL one that is too long to inline
// everywhere. VBC_UNROLL_BY and the two loop marks stand before a `for`; under VBC_INDEPENDENT_LOOP no iteration reads
// what another writes.
#if defined(__CUDACC__)
#define VBC_SHARED_CALL __host__ __device__ inline
#else
#define VBC_SHARED_CALL inline
#endif
#if defined(__CUDACC__)
#define VBC_SHARED __host__ __device__ __forceinline__
#define VBC_SIMD_LOOP
#define VBC_UNROLL_BY(count)
#elif defined(__GNUC__) || defined(__clang__)
#define VBC_SHARED inline __attribute__((always_inline))
#define VBC_NO_INLINE __attribute__((noinline))
#define VBC_SIMD_LOOP VBC_PRAGMA(omp simd)
#define VBC_UNROLL_BY(count) VBC_PRAGMA(GCC unroll count)
#if defined(__clang__)
#define VBC_INDEPENDENT_LOOP VBC_PRAGMA(clang loop vectorize(assume_safety))
#else
// Under `omp simd`, GCC gives up on loops with structs.
#define VBC_INDEPENDENT_LOOP VBC_PRAGMA(GCC ivdep) VBC_UNROLL_BY(1)
#endif
#else
#define VBC_SHARED __forceinline
#define VBC_NO_INLINE __declspec(noinline)
#define VBC_SIMD_LOOP
#define VBC_UNROLL_BY(count)
#define VBC_INDEPENDENT_LOOP VBC_PRAGMA(loop(ivdep))
#endif

#ifndef __CUDACC__
namespace vbc {

#if defined(_MSC_VER)
using Int128 = std::_Signed128;
#else
__extension__ using Int128 = __int128;
#endif

#if defined(__GNUC__) || defined(__clang__)
VBC_SHARED void prefetch(const void* address) { __builtin_prefetch(address); }
VBC_SHARED void prefetch_for_writing(const void* address) { __builtin_prefetch(address, 1); }
#else
VBC_SHARED void prefetch(const void* /*address*/) {}
VBC_SHARED void prefetch_for_writing(const void* /*address*/) {}
#endif

// The thread's floating-point control word, its bits that turn denormal numbers into zero, and a hint for busy waits.
#if defined(VBC_X86)
constexpr uint64_t kFlushDenormalBits = 0x8040;
inline uint64_t float_control() { return _mm_getcsr(); }
inline void set_float_control(uint64_t control) { _mm_setcsr(static_cast<unsigned>(control)); }
inline void relax_processor() { _mm_pause(); }
#elif defined(__aarch64__)
constexpr uint64_t kFlushDenormalBits = 1 << 24;
inline uint64_t float_control() {
  uint64_t control = 0;
  asm volatile("mrs %0, fpcr" : "=r"(control));
  return control;
}
inline void set_float_control(uint64_t control) { asm volatile("msr fpcr, %0" : : "r"(control)); }
inline void relax_processor() { asm volatile("yield"); }
#else
constexpr uint64_t kFlushDenormalBits = 0;
inline uint64_t float_control() { return 0; }
inline void set_float_control(uint64_t /*control*/) {}
inline void relax_processor() {}
#endif

}  // namespace vbc
#endif
