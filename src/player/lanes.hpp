// Vectors of floats, by the compilers' own extension, so that the player needs no library. Others get plain floats.
#pragma once

#include <cmath>
#include <type_traits>

#include "tile_view.hpp"

#if defined(__x86_64__) && (defined(__GNUC__) || defined(__clang__))
#include <immintrin.h>
#define VBC_AVX2 __attribute__((target("avx2,fma")))
#define VBC_AVX512 __attribute__((target("avx2,fma,avx512f,avx512dq,avx512bw,avx512vl")))
#endif

namespace vbc::player {

/// `widen` reads 16-bit integers, and `normaliser` replaces squared lengths by the inverse lengths. Vectors pass by
/// reference, since the callers are compiled for no instruction set until they are inlined.
template <int kWidth>
struct Lanes;

#if defined(__GNUC__) || defined(__clang__)
constexpr int kPlainWidth = 4;

template <>
struct Lanes<4> {
  using Floats __attribute__((vector_size(16))) = float;

  template <class Number>
  static void widen(const char* values, Floats& result) {
    using Shorts __attribute__((vector_size(16))) = int16_t;
    using Halves __attribute__((vector_size(16))) = int64_t;
    using Integers __attribute__((vector_size(16))) = int32_t;
    const auto given = reinterpret_cast<Shorts>(Halves{read<int64_t>(values), 0});
    const auto doubled = reinterpret_cast<Integers>(__builtin_shufflevector(given, given, 0, 0, 1, 1, 2, 2, 3, 3));
    result = __builtin_convertvector(std::is_signed_v<Number> ? doubled >> 16 : doubled & 0xffff, Floats);
  }
  static void normaliser(Floats& values) {
    values = 1 / Floats{std::sqrt(values[0]), std::sqrt(values[1]), std::sqrt(values[2]), std::sqrt(values[3])};
  }
};
#else
constexpr int kPlainWidth = 1;

template <>
struct Lanes<1> {
  using Floats = float;

  template <class Number>
  static void widen(const char* values, Floats& result) {
    result = read<Number>(values);
  }
  static void normaliser(Floats& values) { values = 1 / std::sqrt(values); }
};
#endif

#ifdef VBC_AVX2
// NOLINTBEGIN(portability-simd-intrinsics): GCC makes several instructions of each of these otherwise
template <>
struct Lanes<8> {
  using Floats __attribute__((vector_size(32))) = float;

  template <class Number>
  VBC_AVX2 static void widen(const char* values, Floats& result) {
    const __m128i given = _mm_loadu_si128(reinterpret_cast<const __m128i*>(values));
    result = _mm256_cvtepi32_ps(std::is_signed_v<Number> ? _mm256_cvtepi16_epi32(given) : _mm256_cvtepu16_epi32(given));
  }
  VBC_AVX2 static void normaliser(Floats& values) { values = 1 / _mm256_sqrt_ps(values); }
};

template <>
struct Lanes<16> {
  using Floats __attribute__((vector_size(64))) = float;
  using Integers __attribute__((vector_size(64))) = int32_t;
  static constexpr __mmask16 kAll = 0xffff;

  template <class Number>
  VBC_AVX512 static void widen(const char* values, Floats& result) {
    const __m256i given = _mm256_loadu_si256(reinterpret_cast<const __m256i*>(values));
    const __m512i wide =
        std::is_signed_v<Number> ? _mm512_maskz_cvtepi16_epi32(kAll, given) : _mm512_maskz_cvtepu16_epi32(kAll, given);
    result = __builtin_convertvector(reinterpret_cast<Integers>(wide), Floats);
  }
  /// An estimate of 14 bits, and a step of Newton's method.
  VBC_AVX512 static void normaliser(Floats& values) {
    const Floats estimate = _mm512_maskz_rsqrt14_ps(kAll, values);
    values = estimate * (1.5F - 0.5F * estimate * (values * estimate));
  }
};
// NOLINTEND(portability-simd-intrinsics)
#endif

}  // namespace vbc::player
