// Products and combinations of vectors that lie anywhere in memory. Ranges are whole cache lines.
#pragma once

#include <algorithm>
#include <array>

#include "pcd/base/tuning.hpp"
#include "pcd/linalg/simd.hpp"

namespace pcd::detail {

// `count` vectors, wherever they lie.
template <class Scalar>
struct ScatteredOf {
  const Scalar* const* vectors;
  Index count;

  // Past the end it repeats the last vector, which fills a kernel's final tile.
  const Scalar* operator[](Index i) const { return vectors[(std::min)(i, count - 1)]; }
};

using Scattered = ScatteredOf<double>;

inline double dot(const double* a, const double* b, Index size) {
  using Map = Eigen::Map<const Vector>;
  return Map(a, size).dot(Map(b, size));
}

inline void add_multiple(double factor, const double* x, double* y, Index size) {
  const simd::Packet scale = simd::broadcast(factor);
  for (Index i = 0; i < size; i += simd::kWidth) {
    simd::store(y + i, simd::multiply_add(scale, simd::load(x + i), simd::load(y + i)));
  }
}

template <int Right, class Scalar>
void add_product_tile(const std::array<const Scalar*, 4>& a, const double* const* b, Index begin,
                      Index end, double* out, Index stride) {
  using namespace simd;
  Packet sum[4 * Right];
  PCD_UNROLLED(t, 4 * Right) sum[t] = broadcast(0);
  for (Index at = begin; at < end; at += kWidth) {
    Packet right[Right];
    PCD_UNROLLED(j, Right) right[j] = load(b[j] + at);
    PCD_UNROLLED(i, 4) {
      const Packet left = load(a[i] + at);
      PCD_UNROLLED(j, Right) sum[4 * j + i] = multiply_add(left, right[j], sum[4 * j + i]);
    }
  }
  PCD_UNROLLED(j, Right) {
    add_sums(sum[4 * j], sum[4 * j + 1], sum[4 * j + 2], sum[4 * j + 3], out + j * stride);
  }
}

// out[i + j stride] += a[i] . b[j]. Each column of `out` needs room for a multiple of four entries.
template <class Scalar = double>
void add_products(ScatteredOf<Scalar> a, Scattered b, Index size, double* out, Index stride) {
  constexpr int kRight = simd::kRegisters == 32 ? 6 : 3;
  // With many b, four pieces of a stay in the first-level cache while the b go by.
  const Index piece = b.count > kRight ? kShortPiece : kLongPiece;
  for (Index begin = 0; begin < size; begin += piece) {
    const Index end = (std::min)(begin + piece, size);
    for (Index i = 0; i < a.count; i += 4) {
      const std::array<const Scalar*, 4> left{a[i], a[i + 1], a[i + 2], a[i + 3]};
      for (Index j = 0; j < b.count; j += kRight) {
        simd::with_constant<kRight>(b.count - j, [&](auto right) {
          add_product_tile<decltype(right)::value>(left, b.vectors + j, begin, end,
                                                   out + i + j * stride, stride);
        });
      }
    }
  }
}

inline constexpr int kTerms = simd::kRegisters / 4;

template <int Targets, class Scalar>
void add_combination_tile(ScatteredOf<Scalar> a, const double* factors, Index stride,
                          double* const* targets, Index begin, Index end) {
  using namespace simd;
  std::array<const Scalar*, kTerms> terms{};
  std::array<double*, Targets> to{};
  Packet factor[kTerms * Targets];
  PCD_UNROLLED(j, Targets) to[j] = targets[j];
  PCD_UNROLLED(i, kTerms) {
    terms[i] = a[i];
    PCD_UNROLLED(j, Targets) {
      factor[i + kTerms * j] = broadcast(i < a.count ? factors[i + j * stride] : 0);
    }
  }
  for (Index at = begin; at < end; at += kWidth) {
    Packet sum[Targets];
    PCD_UNROLLED(j, Targets) sum[j] = load(to[j] + at);
    PCD_UNROLLED(i, kTerms) {
      const Packet term = load(terms[i] + at);
      PCD_UNROLLED(j, Targets) sum[j] = multiply_add(factor[i + kTerms * j], term, sum[j]);
    }
    PCD_UNROLLED(j, Targets) store(to[j] + at, sum[j]);
  }
}

// targets[j] += the sum over i of factors[i + j stride] a[i], on entries [begin, end).
template <class Scalar = double>
void add_combinations(ScatteredOf<Scalar> a, const double* factors, Index stride,
                      double* const* targets, Index n_targets, Index begin, Index end) {
  for (Index i = 0; i < a.count; i += kTerms) {
    for (Index j = 0; j < n_targets; j += 3) {
      simd::with_constant<3>(n_targets - j, [&](auto count) {
        add_combination_tile<decltype(count)::value, Scalar>({a.vectors + i, a.count - i},
                                                             factors + i + j * stride, stride,
                                                             targets + j, begin, end);
      });
    }
  }
}

}  // namespace pcd::detail
