// Vector registers of doubles: Eigen's portable packets, and intrinsics where it has no fast form.
#pragma once

#include <array>
#include <cstdint>
#include <cstring>
#include <type_traits>

#include "pcd/base/types.hpp"

// A loop that is unrolled whole, so that the arrays that it indexes stay in registers.
// NOLINTBEGIN(bugprone-macro-parentheses)
#if defined(__clang__)
#define PCD_UNROLLED(i, count) _Pragma("unroll") for (Index i = 0; i < (count); ++i)
#elif defined(__GNUC__)
#define PCD_UNROLLED(i, count) _Pragma("GCC unroll 32") for (Index i = 0; i < (count); ++i)
#else
#define PCD_UNROLLED(i, count) for (Index i = 0; i < (count); ++i)
#endif
// NOLINTEND(bugprone-macro-parentheses)

namespace pcd::detail::simd {

using Packet = Eigen::internal::packet_traits<double>::type;
inline constexpr Index kWidth = Eigen::internal::packet_traits<double>::size;

#if defined(EIGEN_VECTORIZE_AVX512) || EIGEN_ARCH_ARM64
inline constexpr int kRegisters = 32;
#else
inline constexpr int kRegisters = 16;
#endif

EIGEN_ALWAYS_INLINE Packet broadcast(double x) { return Eigen::internal::pset1<Packet>(x); }
EIGEN_ALWAYS_INLINE Packet load(const double* from) {
  return Eigen::internal::ploadu<Packet>(from);
}
EIGEN_ALWAYS_INLINE void store(double* to, Packet x) { Eigen::internal::pstoreu(to, x); }
EIGEN_ALWAYS_INLINE Packet add(Packet a, Packet b) { return Eigen::internal::padd(a, b); }
EIGEN_ALWAYS_INLINE Packet subtract(Packet a, Packet b) { return Eigen::internal::psub(a, b); }
EIGEN_ALWAYS_INLINE Packet multiply(Packet a, Packet b) { return Eigen::internal::pmul(a, b); }
EIGEN_ALWAYS_INLINE Packet multiply_add(Packet a, Packet b, Packet c) {
  return Eigen::internal::pmadd(a, b, c);
}

// Loads floats or bytes, widened to doubles.
template <class Scalar>
EIGEN_ALWAYS_INLINE Packet load(const Scalar* from) {
#if defined(EIGEN_VECTORIZE_AVX512)
  if constexpr (std::is_same_v<Scalar, float>) {
    return _mm512_cvtps_pd(_mm256_loadu_ps(from));
  } else {
    std::int64_t bytes = 0;
    std::memcpy(&bytes, from, sizeof bytes);
    return _mm512_cvtepi32_pd(_mm256_cvtepi8_epi32(_mm_cvtsi64_si128(bytes)));
  }
#elif defined(EIGEN_VECTORIZE_AVX)
  if constexpr (std::is_same_v<Scalar, float>) {
    return _mm256_cvtps_pd(_mm_loadu_ps(from));
  } else {
    std::int32_t bytes = 0;
    std::memcpy(&bytes, from, sizeof bytes);
    return _mm256_cvtepi32_pd(_mm_cvtepi8_epi32(_mm_cvtsi32_si128(bytes)));
  }
#else
  std::array<double, kWidth> wide{};
  for (Index i = 0; i < kWidth; ++i) wide[i] = static_cast<double>(from[i]);
  return load(wide.data());
#endif
}

// Asks for a line that will be read soon.
EIGEN_ALWAYS_INLINE void prefetch([[maybe_unused]] const void* address) {
#if defined(__GNUC__)
  __builtin_prefetch(address, 0, 2);
#elif defined(EIGEN_VECTORIZE_SSE2)
  _mm_prefetch(static_cast<const char*>(address), _MM_HINT_T1);
#endif
}

// Calls body with min(count, Most) as a compile-time constant, to pick a kernel's tile size.
template <int Most, class Body>
EIGEN_ALWAYS_INLINE void with_constant(Index count, const Body& body) {
  if constexpr (Most > 1) {
    if (count < Most) return with_constant<Most - 1>(count, body);
  }
  body(std::integral_constant<int, Most>{});
}

// out[i] += the sum of the lanes of the i-th argument.
EIGEN_ALWAYS_INLINE void add_sums(Packet a, Packet b, Packet c, Packet d, double* out) {
#if defined(EIGEN_VECTORIZE_AVX)
  const auto half = [](Packet x) -> __m256d {
#if defined(EIGEN_VECTORIZE_AVX512)
    return _mm256_add_pd(_mm512_castpd512_pd256(x), _mm512_extractf64x4_pd(x, 1));
#else
    return x;
#endif
  };
  const __m256d ab = _mm256_hadd_pd(half(a), half(b));
  const __m256d cd = _mm256_hadd_pd(half(c), half(d));
  const __m256d sums =
      _mm256_add_pd(_mm256_blend_pd(ab, cd, 0b1100), _mm256_permute2f128_pd(ab, cd, 0x21));
  _mm256_storeu_pd(out, _mm256_add_pd(_mm256_loadu_pd(out), sums));
#else
  out[0] += Eigen::internal::predux(a);
  out[1] += Eigen::internal::predux(b);
  out[2] += Eigen::internal::predux(c);
  out[3] += Eigen::internal::predux(d);
#endif
}

// A register type's alignment is dropped from a template argument, with a harmless warning.
#if defined(__GNUC__)
#pragma GCC diagnostic push
#pragma GCC diagnostic ignored "-Wignored-attributes"
#endif
using Square = Eigen::internal::PacketBlock<Packet, kWidth>;
#if defined(__GNUC__)
#pragma GCC diagnostic pop
#endif

EIGEN_ALWAYS_INLINE void transpose(Square& square) {
#if defined(EIGEN_VECTORIZE_AVX512)
  // 24 shuffles, where Eigen 3.4 takes over 40.
  Packet* x = square.packet;
  Square pairs;
  Square quads;
  PCD_UNROLLED(i, 4) {
    pairs.packet[i] = _mm512_unpacklo_pd(x[2 * i], x[2 * i + 1]);
    pairs.packet[i + 4] = _mm512_unpackhi_pd(x[2 * i], x[2 * i + 1]);
  }
  PCD_UNROLLED(i, 4) {
    quads.packet[i] = _mm512_shuffle_f64x2(pairs.packet[2 * i], pairs.packet[2 * i + 1], 0x88);
    quads.packet[i + 4] = _mm512_shuffle_f64x2(pairs.packet[2 * i], pairs.packet[2 * i + 1], 0xDD);
  }
  PCD_UNROLLED(i, 4) {
    x[i] = _mm512_shuffle_f64x2(quads.packet[2 * i], quads.packet[2 * i + 1], 0x88);
    x[i + 4] = _mm512_shuffle_f64x2(quads.packet[2 * i], quads.packet[2 * i + 1], 0xDD);
  }
#else
  Eigen::internal::ptranspose(square);
#endif
}

}  // namespace pcd::detail::simd
