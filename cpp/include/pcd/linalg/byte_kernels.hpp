// Exact products of vectors of bytes with vectors of 16-bit integers.
#pragma once

#include <algorithm>
#include <array>
#include <cstdint>
#include <cstring>
#include <type_traits>

#include "pcd/linalg/fixed_point.hpp"
#include "pcd/linalg/kernels.hpp"

namespace pcd::detail {

using Byte = std::int8_t;
using Shorts = Eigen::Matrix<std::int16_t, Eigen::Dynamic, Eigen::Dynamic>;

// Vectors of bytes are padded to a multiple of this, a cache line.
inline constexpr Index kByteLine = 64;

namespace fixed_point {

inline constexpr Index kPerRegister = sizeof(Words) / sizeof(std::int16_t);

// A total takes kPerWord products of at most 2^22 in each step, so this many fit 32 bits.
inline constexpr Index kStepsPerTotal = 127;

EIGEN_ALWAYS_INLINE Words load(const std::int16_t* from) {
  Words words;
  std::memcpy(&words, from, sizeof words);
  return words;
}

EIGEN_ALWAYS_INLINE Words load(const Byte* from) {
#if defined(__AVX512BW__)
  return _mm512_cvtepi8_epi16(_mm256_loadu_si256(reinterpret_cast<const __m256i*>(from)));
#elif defined(__AVX2__)
  return _mm256_cvtepi8_epi16(_mm_loadu_si128(reinterpret_cast<const __m128i*>(from)));
#elif defined(EIGEN_VECTORIZE_SSE2)
  const __m128i bytes = _mm_loadl_epi64(reinterpret_cast<const __m128i*>(from));
  return _mm_srai_epi16(_mm_unpacklo_epi8(bytes, bytes), 8);
#else
  std::array<std::int16_t, kPerRegister> wide{};
  std::copy_n(from, kPerRegister, wide.begin());
  return load(wide.data());
#endif
}

template <int Right>
void add_byte_tile(const std::array<const Byte*, 4>& a, const std::int16_t* b, Index size,
                   Index begin, double* out, Index stride) {
  Words sum[4 * Right];
  PCD_UNROLLED(t, 4 * Right) sum[t] = broadcast(0);
  const Index end = (std::min)(size, begin + kStepsPerTotal * kPerRegister);
  for (Index at = begin; at < end; at += kPerRegister) {
    Words right[Right];
    PCD_UNROLLED(j, Right) right[j] = load(b + j * size + at);
    PCD_UNROLLED(i, 4) {
      const Words left = load(a[i] + at);
      PCD_UNROLLED(j, Right) sum[4 * j + i] = add_products(sum[4 * j + i], left, right[j]);
    }
  }
  std::array<std::array<std::int32_t, kPerRegister / kPerWord>, std::size_t{4} * Right> totals;
  PCD_UNROLLED(t, 4 * Right) store_totals(totals[t].data(), sum[t]);
  for (Index t = 0; t < length(totals); ++t) {
    std::int64_t total = 0;
    for (const std::int32_t part : totals[t]) total += part;
    out[t % 4 + t / 4 * stride] += static_cast<double>(total);
  }
}

}  // namespace fixed_point

// Copies `count` entries that are `step` apart. Returns whether every one fitted.
template <class Scalar>
bool to_bytes(const Scalar* from, Index step, Index count, Byte* out) {
  std::uint32_t misfits = 0;
  const auto convert = [&](Scalar value) {
    if constexpr (std::is_same_v<Scalar, Byte>) {
      return value;
    } else {
      const auto byte = static_cast<Byte>(fixed_point::round_to_bits(value));
      misfits |= static_cast<std::uint32_t>(static_cast<Scalar>(byte) != value);
      return byte;
    }
  };
  if (step == 1) {
    std::transform(from, from + count, out, convert);
  } else {
    for (Index i = 0; i < count; ++i) out[i] = convert(from[i * step]);
  }
  return misfits == 0;
}

// As add_products, with the columns of `b`.
inline void add_byte_products(ScatteredOf<Byte> a, const Shorts& b, double* out, Index stride) {
  using namespace fixed_point;
  constexpr int kRight = simd::kRegisters / 8;
  for (Index begin = 0; begin < b.rows(); begin += kStepsPerTotal * kPerRegister) {
    for (Index i = 0; i < a.count; i += 4) {
      const std::array<const Byte*, 4> left{a[i], a[i + 1], a[i + 2], a[i + 3]};
      for (Index j = 0; j < b.cols(); j += kRight) {
        simd::with_constant<kRight>(b.cols() - j, [&](auto right) {
          add_byte_tile<decltype(right)::value>(left, &b(0, j), b.rows(), begin,
                                                out + i + j * stride, stride);
        });
      }
    }
  }
}

}  // namespace pcd::detail
