// Dot products of unit vectors in 16-bit fixed point, with a proven error.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <cstring>

#include "pcd/base/tolerances.hpp"
#include "pcd/linalg/simd.hpp"

namespace pcd::detail::fixed_point {

// Four consecutive entries of a vector, each rounded to a multiple of 1 / kUnit.
using Word = std::uint64_t;
inline constexpr Index kPerWord = 4;
inline constexpr double kUnit = 32000;

// A bound on the error of the product of two vectors of norm at most 1. Rounding moves each by at
// most sqrt(size) / (2 kUnit). By Cauchy-Schwarz the integer sums fit 32 bits while that is below
// 0.4, and beyond it the bound says nothing.
inline double error_bound(Index size) {
  const double moved = std::sqrt(real(size)) / (2 * kUnit);
  return moved < kMostFixedPointShift ? moved * (2 + moved) : kInfinity;
}

// The low 16 bits of round(value). Adding 1.5 * 2^52 leaves the integer at the foot of the
// mantissa.
EIGEN_ALWAYS_INLINE Word round_to_bits(double value) {
  const double shifted = value + 0x1.8p52;
  Word bits = 0;
  std::memcpy(&bits, &shifted, sizeof bits);
  return bits & 0xFFFF;
}

// Packs entry(0) to entry(3), which are already multiplied by kUnit.
template <class Entry>
EIGEN_ALWAYS_INLINE Word pack(const Entry& entry) {
  return round_to_bits(entry(0)) | round_to_bits(entry(1)) << 16 | round_to_bits(entry(2)) << 32 |
         round_to_bits(entry(3)) << 48;
}

// A register of words. add_products sums the products of neighbouring 16-bit entries into 32 bits,
// and store_totals adds the two such sums of each word.
#if defined(__AVX512BW__)
using Words = __m512i;
EIGEN_ALWAYS_INLINE Words broadcast(Word word) {
  return _mm512_set1_epi64(static_cast<std::int64_t>(word));
}
EIGEN_ALWAYS_INLINE Words add_products(Words sum, Words a, Words b) {
  return _mm512_add_epi32(sum, _mm512_madd_epi16(a, b));
}
EIGEN_ALWAYS_INLINE void store_totals(std::int32_t* out, Words sum) {
  const __m256i totals = _mm512_cvtepi64_epi32(_mm512_add_epi32(sum, _mm512_srli_epi64(sum, 32)));
  std::memcpy(out, &totals, sizeof totals);
}
#elif defined(__AVX2__)
using Words = __m256i;
EIGEN_ALWAYS_INLINE Words broadcast(Word word) {
  return _mm256_set1_epi64x(static_cast<std::int64_t>(word));
}
EIGEN_ALWAYS_INLINE Words add_products(Words sum, Words a, Words b) {
  return _mm256_add_epi32(sum, _mm256_madd_epi16(a, b));
}
EIGEN_ALWAYS_INLINE void store_totals(std::int32_t* out, Words sum) {
  const __m128i totals =
      _mm_hadd_epi32(_mm256_castsi256_si128(sum), _mm256_extracti128_si256(sum, 1));
  std::memcpy(out, &totals, sizeof totals);
}
#elif defined(EIGEN_VECTORIZE_SSE2)
using Words = __m128i;
EIGEN_ALWAYS_INLINE Words broadcast(Word word) {
  return _mm_set1_epi64x(static_cast<std::int64_t>(word));
}
EIGEN_ALWAYS_INLINE Words add_products(Words sum, Words a, Words b) {
  return _mm_add_epi32(sum, _mm_madd_epi16(a, b));
}
EIGEN_ALWAYS_INLINE void store_totals(std::int32_t* out, Words sum) {
  const __m128i totals = _mm_shuffle_epi32(_mm_add_epi32(sum, _mm_srli_epi64(sum, 32)), 0b1000);
  std::memcpy(out, &totals, 2 * sizeof *out);
}
#elif defined(EIGEN_VECTORIZE_NEON) && EIGEN_ARCH_ARM64
using Words = int32x4_t;
EIGEN_ALWAYS_INLINE Words broadcast(Word word) { return vreinterpretq_s32_u64(vdupq_n_u64(word)); }
EIGEN_ALWAYS_INLINE Words add_products(Words sum, Words a, Words b) {
  const int16x8_t x = vreinterpretq_s16_s32(a);
  const int16x8_t y = vreinterpretq_s16_s32(b);
  const int32x4_t low = vmull_s16(vget_low_s16(x), vget_low_s16(y));
  return vaddq_s32(sum, vpaddq_s32(low, vmull_high_s16(x, y)));
}
EIGEN_ALWAYS_INLINE void store_totals(std::int32_t* out, Words sum) {
  vst1_s32(out, vpadd_s32(vget_low_s32(sum), vget_high_s32(sum)));
}
#else
using Words = Word;
inline Words broadcast(Word word) { return word; }
inline Words add_products(Words sum, Words a, Words b) {
  auto total = static_cast<std::uint32_t>(sum);
  for (int shift = 0; shift < 64; shift += 16) {
    total += static_cast<std::int16_t>(a >> shift) * static_cast<std::int16_t>(b >> shift);
  }
  return total;
}
inline void store_totals(std::int32_t* out, Words sum) { *out = static_cast<std::int32_t>(sum); }
#endif

inline constexpr int kMostProbes = 6;  // in one tile: two registers each, and some to spare

// out[c + kLine m] = the product of column c and probe m, times kUnit^2. The panel interleaves
// kLine columns of `depth` words, and the probes follow each other.
template <int Probes>
void multiply_tile(const Word* panel, const Word* probes, Index depth, std::int32_t* out) {
  constexpr Index kWords = sizeof(Words) / sizeof(Word);
  constexpr Index kParts = std::min<Index>(2, kLine / kWords);  // that share a probe's word
  for (Index column = 0; column < kLine; column += kParts * kWords) {
    Words sum[kParts * Probes];
    PCD_UNROLLED(t, kParts * Probes) sum[t] = broadcast(0);
    for (Index at = 0; at < depth; ++at) {
      Words entries[kParts];
      PCD_UNROLLED(i, kParts) {
        std::memcpy(&entries[i], panel + at * kLine + column + i * kWords, sizeof(Words));
      }
      PCD_UNROLLED(m, Probes) {
        const Words probe = broadcast(probes[at + m * depth]);
        PCD_UNROLLED(i, kParts) {
          sum[i + kParts * m] = add_products(sum[i + kParts * m], entries[i], probe);
        }
      }
    }
    PCD_UNROLLED(t, kParts * Probes) {
      store_totals(out + column + t % kParts * kWords + kLine * (t / kParts), sum[t]);
    }
  }
}

inline void multiply(const Word* panel, const Word* probes, Index n_probes, Index depth,
                     std::int32_t* out) {
  for (Index m = 0; m < n_probes; m += kMostProbes) {
    simd::with_constant<kMostProbes>(n_probes - m, [&](auto count) {
      multiply_tile<decltype(count)::value>(panel, probes + m * depth, depth, out + m * kLine);
    });
  }
}

}  // namespace pcd::detail::fixed_point
