// exp and log1p over the narrow ranges that the losses need, where they take half of the time of
// Eigen's general forms. Both are for unaryExpr, and are right to about the last digit.
#pragma once

#include <cmath>

#include "pcd/base/types.hpp"

namespace pcd::detail::elementary {

using Eigen::internal::pmadd;
using Eigen::internal::pmul;
using Packet = Eigen::internal::packet_traits<double>::type;

EIGEN_ALWAYS_INLINE Packet all(double x) { return Eigen::internal::pset1<Packet>(x); }

// The terms from `First` to `Last` of the power series whose coefficients are Series::term(k).
template <class Series, int Last, int First = 0>
EIGEN_ALWAYS_INLINE Packet horner(Packet x) {
  constexpr double kTerm = Series::term(First);
  if constexpr (First == Last) {
    return all(kTerm);
  } else {
    return pmadd(horner<Series, Last, First + 1>(x), x, all(kTerm));
  }
}

// x 2^n, for whole numbers n that make 2^n a normal number.
EIGEN_ALWAYS_INLINE Packet scale_by_power_of_two(Packet x, Packet n) {
#if defined(EIGEN_VECTORIZE_AVX512)
  return _mm512_scalef_pd(x, n);
#elif defined(EIGEN_VECTORIZE_AVX2)
  // The sum has the biased exponent in its lowest bits.
  const __m256i biased = _mm256_castpd_si256(_mm256_add_pd(n, all(0x1p52 + 1023)));
  return pmul(x, _mm256_castsi256_pd(_mm256_slli_epi64(biased, 52)));
#else
  return Eigen::internal::pldexp(x, n);
#endif
}

// For x between -708 and 709, where the result is a normal number.
struct Exp {
  static constexpr double term(int k) {
    double factorial = 1;
    for (int i = 2; i <= k; ++i) factorial *= i;
    return 1 / factorial;
  }

  double operator()(double x) const { return std::exp(x); }

  // exp(x) = 2^n exp(r), with |r| at most log(2) / 2.
  template <class Wide>
  Wide packetOp(Wide x) const {  // NOLINT(readability-identifier-naming): Eigen's name
    constexpr double kLog2E = 1.4426950408889634;
    constexpr double kLn2High = 0x1.62e42feep-1;  // short enough that n times it is exact
    constexpr double kLn2Low = 0x1.a39ef35793c76p-33;
    const Wide n = Eigen::internal::print(pmul(x, all(kLog2E)));
    const Wide r = pmadd(n, all(-kLn2Low), pmadd(n, all(-kLn2High), x));
    return scale_by_power_of_two(horner<Exp, 13>(r), n);
  }
};

// For x between 0 and 1.
struct Log1p {
  static constexpr double term(int k) { return 2.0 / (2 * k + 1); }

  double operator()(double x) const { return std::log1p(x); }

  // log(1 + x) = 2 atanh(z), with z = x / (2 + x) at most a third.
  template <class Wide>
  Wide packetOp(Wide x) const {  // NOLINT(readability-identifier-naming): Eigen's name
    const Wide z = Eigen::internal::pdiv(x, Eigen::internal::padd(x, all(2)));
    const Wide raised = Eigen::internal::pmax(z, all(kEpsilon));  // lest its square underflow
    return pmul(z, horner<Log1p, 15>(pmul(raised, raised)));
  }
};

}  // namespace pcd::detail::elementary

// NOLINTBEGIN(readability-identifier-naming): Eigen's names
template <>
struct Eigen::internal::functor_traits<pcd::detail::elementary::Exp> {
  static constexpr int Cost = functor_traits<scalar_exp_op<double>>::Cost;
#if defined(EIGEN_VECTORIZE_FMA) || EIGEN_ARCH_ARM64
  static constexpr bool PacketAccess = true;
#else
  static constexpr bool PacketAccess = false;  // without fused multiply-adds, libm is faster
#endif
};

template <>
struct Eigen::internal::functor_traits<pcd::detail::elementary::Log1p>
    : functor_traits<pcd::detail::elementary::Exp> {};
// NOLINTEND(readability-identifier-naming)
