// Products of a dense X with many vectors on both sides, while a block of its rows is in cache.
#pragma once

#include <algorithm>
#include <array>

#include "pcd/base/buffer.hpp"
#include "pcd/base/tuning.hpp"
#include "pcd/matrix/dense/panels.hpp"
#include "pcd/matrix/weighted_gram.hpp"

namespace pcd::detail {

// U is (X - centre) * scale. Both vectors are padded with zeros.
class DenseRowPass final : public RowPass {
 public:
  static constexpr Index kHeight = kGramTileRows;

  DenseRowPass(const DenseSource& source, const Vector& centre, const Vector& scale,
               const Vector& ones, const MatrixXd& coefs, Index count)
      : source_(source),
        centre_(centre),
        scale_(scale),
        ones_(ones),
        p_(coefs.rows()),
        panels_(ceil_div(p_, kLine)),
        tile_(panels_ * kPanelSize),
        coefs_(MatrixXd::Zero(padded(p_), coefs.cols())),
        sums_(MatrixXd::Zero(padded(p_), count)) {
    coefs_.topRows(p_) = scale.head(p_).asDiagonal() * coefs;
  }

  void multiply(Index first_row, MatrixXd& out) override {
    source_.read({first_row, kHeight, 0, panels_}, centre_.data(), ones_.data(), tile_.data());
    next_row_ = first_row + kHeight;
    out.setZero();
    for (Index first = 0; first < panels_; first += kWidestStrip) {
      const Index end = (std::min)(panels_, first + kWidestStrip);
      for (Index row = 0; row < kHeight; row += kRows) {
        for (Index m = 0; m < out.cols(); m += kModels) {
          simd::with_constant<kModels>(out.cols() - m, [&](auto models) {
            multiply_tile<decltype(models)::value>(first, end, row, m, &out(row, m));
          });
        }
      }
    }
  }

  void correlate(const MatrixXd& vectors) override {
    for (Index panel = 0; panel < panels_; ++panel) {
      const DenseSource::Place next = source_.locate(next_row_, panel * kLine);
      for (Index m = 0; m < vectors.cols(); m += kVectors) {
        simd::with_constant<kVectors>(vectors.cols() - m, [&](auto count) {
          correlate_tile<decltype(count)::value>(panel, m, &vectors(0, m), next);
        });
      }
    }
  }

  MatrixXd products() override { return scale_.head(p_).asDiagonal() * sums_.topRows(p_); }

 private:
  static constexpr Index kPanelSize = kHeight * kLine;
  static constexpr int kPackets = kLine / simd::kWidth;  // in a row of a panel

  static constexpr int kRows = 4;  // as add_sums takes them

  // So many keep twelve sums or more in registers.
  static constexpr int kModels = simd::kRegisters == 32 ? 6 : 3;
  static constexpr int kVectors = 12 / kPackets;

  // A few rows times some of the models, over the panels [first, end).
  template <int Models>
  void multiply_tile(Index first, Index end, Index row, Index model, double* out) const {
    using namespace simd;
    const double* x = tile_.data() + first * kPanelSize + row * kLine;
    const double* coefs = &coefs_(0, model);
    const Index stride = coefs_.rows();
    Packet sum[kRows * Models];
    PCD_UNROLLED(t, kRows * Models) sum[t] = broadcast(0);
    for (Index j = first * kLine; j < end * kLine; j += kLine, x += kPanelSize) {
      PCD_UNROLLED(part, kPackets) {
        Packet coef[Models];
        PCD_UNROLLED(m, Models) coef[m] = load(coefs + m * stride + j + part * kWidth);
        PCD_UNROLLED(i, kRows) {
          const Packet entry = load(x + i * kLine + part * kWidth);
          PCD_UNROLLED(m, Models)
            sum[kRows * m + i] = multiply_add(entry, coef[m], sum[kRows * m + i]);
        }
      }
    }
    PCD_UNROLLED(m, Models) {
      add_sums(sum[4 * m], sum[4 * m + 1], sum[4 * m + 2], sum[4 * m + 3], out + m * kHeight);
    }
  }

  // It also asks for the same panel of the `next` block, along diagonals, which meet every cache
  // line in either order of X. Two calls share that, since memory is slower than the arithmetic.
  template <int Count>
  void correlate_tile(Index panel, Index first, const double* vectors, DenseSource::Place next) {
    using namespace simd;
    const double* x = tile_.data() + panel * kPanelSize;
    const Index turn = next.address != nullptr ? first / kVectors : -1;
    constexpr int kSums = kPackets * Count;
    Packet sum[kSums];
    PCD_UNROLLED(t, kSums) sum[t] = broadcast(0);
    for (Index i = 0; i < kHeight; ++i) {
      if (i % 2 == turn) prefetch(next.address + i * next.down + i % kLine * next.across);
      Packet entry[kPackets];
      PCD_UNROLLED(part, kPackets) entry[part] = load(x + i * kLine + part * kWidth);
      PCD_UNROLLED(m, Count) {
        const Packet factor = broadcast(vectors[i + m * kHeight]);
        PCD_UNROLLED(part, kPackets) {
          sum[part + kPackets * m] = multiply_add(entry[part], factor, sum[part + kPackets * m]);
        }
      }
    }
    PCD_UNROLLED(t, kSums) {
      double* to = &sums_(panel * kLine + t % kPackets * kWidth, first + t / kPackets);
      store(to, add(load(to), sum[t]));
    }
  }

  const DenseSource& source_;
  const Vector& centre_;
  const Vector& scale_;
  const Vector& ones_;
  Index p_;
  Index panels_;
  Index next_row_ = 0;
  Buffer<double> tile_;
  MatrixXd coefs_;
  MatrixXd sums_;
};

}  // namespace pcd::detail
