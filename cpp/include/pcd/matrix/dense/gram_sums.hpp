// The column statistics and the Gram matrix of a dense X, in one pass.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <utility>
#include <vector>

#include "pcd/base/buffer.hpp"
#include "pcd/base/tuning.hpp"
#include "pcd/matrix/dense/panels.hpp"

namespace pcd::detail {

// Moments, and the lower triangle of U'U for U = root * (X - shift), over some of the rows.
class GramSums {
 public:
  GramSums(Index n_columns, const Vector& shift)
      : width_(padded(n_columns)), products_(MatrixXd::Zero(padded(n_columns + 1), width_ + 1)) {
    for (Index j = 0; j < width_; ++j) moments_.push_back({shift[j]});
  }

  GramSums(std::vector<Moments> moments, MatrixXd products)
      : width_(length(moments)), products_(std::move(products)), moments_(std::move(moments)) {}

  void add_rows(const DenseSource& source, const Rows& rows, const Vector& shift, Index begin,
                Index end, Context& context) {
    const Buffer<double> panels((std::min)(kGramTileRows, end - begin) * width_);
    for (; begin < end; begin += kGramTileRows) {
      const Tile tile{begin, (std::min)(kGramTileRows, end - begin), 0, width_ / kLine};
      source.read(tile, shift.data(), rows.root.data(), panels.data());
      add_panels(panels.data(), tile, rows, context);
    }
  }

  void add_panels(const double* panels, const Tile& tile, const Rows& rows, Context& context) {
    for (Index panel = 0; panel < tile.panels; ++panel) {
      add_moments(panels + panel * tile.panel_size(), tile, rows, &moments_[panel * kLine]);
    }
    const Index bands = ceil_div(width_, kGramBand);
    context.parallel_for(
        bands, real(tile.height * width_ * width_) / kBlockedSpeedup, [&](Index task) {
          add_band(panels, tile, (bands - 1 - task) * kGramBand);  // the longest first
        });
  }

  const MatrixXd& products() const { return products_; }
  const Moments& moments(Index column) const { return moments_[column]; }

  void operator+=(const GramSums& other) {
    products_ += other.products_;
    for (Index j = 0; j < width_; ++j) {
      moments_[j].sum += other.moments_[j].sum;
      moments_[j].squares += other.moments_[j].squares;
      moments_[j].response += other.moments_[j].response;
    }
  }

  // Adds sums with other shifts, taken over `rows`. Here those rows have `share` of the weight,
  // and their y is higher by `lift`.
  void merge(const GramSums& other, const Rows& rows, double share, double lift) {
    Vector step(width_);
    Vector sum(width_);
    for (Index j = 0; j < width_; ++j) {
      const Moments& theirs = other.moments_[j];
      step[j] = theirs.shift - moments_[j].shift;
      sum[j] = theirs.sum + step[j];
      moments_[j].sum += share * sum[j];
      moments_[j].squares += share * (theirs.squares + step[j] * (theirs.sum + sum[j]));
      moments_[j].response += share * (theirs.response + step[j] * rows.overlap + lift * sum[j]);
    }
    for (Index j = 0; j < width_; ++j) {
      const Index top = j - j % kLine;
      const Index size = width_ - top;
      products_.col(j).segment(top, size) +=
          share * (other.products_.col(j).segment(top, size) + step[j] * sum.tail(size) +
                   other.moments_[j].sum * step.tail(size));
    }
  }

  // Centres and scales the sums into the design's `stats` and `gram`.
  void finish(Index p, const Rows& rows, Design& design) && {
    Eigen::ArrayXd sum(p);
    Eigen::ArrayXd mean(p);  // the part that is not centred away
    Eigen::ArrayXd scale(p);
    for (Index j = 0; j < p; ++j) {
      scale[j] = design.stats.emplace_back(moments_[j], rows).inverse_norm();
      sum[j] = moments_[j].sum;
      mean[j] = rows.centred ? 0 : moments_[j].shift + sum[j];
    }
    // An entry is a sum over tiles of sums over their rows, and its products add p more terms.
    // Rounding errors grow with the root of that depth (Higham and Mary, 2019).
    const Index depth = (std::min)(rows.count, kGramTileRows) + rows.count / kGramTileRows + p;
    design.gram_error = kEpsilon * std::sqrt(real(depth));
    MatrixXd& gram = design.gram = std::move(products_);
    gram.conservativeResize(Eigen::NoChange, p + 1);
    for (Index j = 0; j < p; ++j) {
      auto below = gram.col(j).segment(j, p - j).array();
      below = (below - sum.tail(p - j) * sum[j] + mean.tail(p - j) * mean[j]) * scale.tail(p - j) *
              scale[j];
      gram(p, j) = design.stats[j].correlation;
    }
    gram(p, p) = rows.response.squaredNorm();
    for (Index left = 0; left <= p; left += kLine) {
      for (Index i = left + 1; i <= p; ++i) {
        for (Index j = left; j < (std::min)(left + kLine, i); ++j) gram(j, i) = gram(i, j);
      }
    }
  }

 private:
  static constexpr int kAcross = simd::kRegisters / 4;

  // Adds to rows [top, top + kChunk) of the triangle.
  void add_band(const double* panels, const Tile& tile, Index top) {
    const Index bottom = (std::min)(top + kGramBand, width_);
    for (Index j = 0; j < bottom; j += kAcross) {
      for (Index i = (std::max)(top, j); i < bottom; i += 3 * simd::kWidth) {
        simd::with_constant<3>((bottom - i) / simd::kWidth, [&](auto down) {
          add_tile<decltype(down)::value>(panels, tile, i, j);
        });
      }
    }
  }

  template <int Down>
  void add_tile(const double* panels, const Tile& tile, Index i, Index j) {
    using namespace simd;
    const Index size = tile.panel_size();
    const auto column = [&](Index c) { return panels + c / kLine * size + c % kLine; };
    std::array<const double*, Down> left{};
    PCD_UNROLLED(a, Down) left[a] = column(i + a * kWidth);
    const double* right = column(j);
    constexpr int kSums = Down * kAcross;
    Packet sum[kSums];
    PCD_UNROLLED(t, kSums) sum[t] = broadcast(0);
    for (Index at = 0; at < size; at += kLine) {
      Packet x[Down];
      PCD_UNROLLED(a, Down) x[a] = load(left[a] + at);
      PCD_UNROLLED(b, kAcross) {
        const Packet y = broadcast(right[at + b]);
        PCD_UNROLLED(a, Down) sum[a + Down * b] = multiply_add(x[a], y, sum[a + Down * b]);
      }
    }
    PCD_UNROLLED(t, kSums) {
      double* to = &products_(i + t % Down * kWidth, j + t / Down);
      store(to, add(load(to), sum[t]));
    }
  }

  Index width_;
  MatrixXd products_;
  std::vector<Moments> moments_;
};

// Each column's weighted mean over the first rows and the heaviest: near enough to the true mean
// that centring the sums afterwards loses no digits, and exact for a constant column.
// Row i of `rows` is row_of(i) of the source.
template <class RowOf>
Vector estimate_means(const DenseSource& source, Index p, const Rows& rows, const RowOf& row_of) {
  Vector heaviest(padded(p));
  Vector row(padded(p));
  Vector total = Vector::Zero(padded(p));
  source.read_row(row_of(rows.heaviest), 0, padded(p), heaviest.data());
  double weight = square(rows.root[rows.heaviest]);
  for (Index i = 0; i < std::min<Index>(rows.count, kRowsForShift); ++i) {
    source.read_row(row_of(i), 0, padded(p), row.data());
    total += square(rows.root[i]) * (row - heaviest);
    weight += square(rows.root[i]);
  }
  return heaviest + total / weight;
}

inline void form_gram(const DenseSource& source, Index p, const Rows& rows, Design& design,
                      Context& context) {
  const Vector shift = estimate_means(source, p, rows, [](Index i) { return i; });
  const Index n = padded(rows.count);
  // Small triangles are summed by ranges of rows. Large ones are shared out by bands instead,
  // which needs no second copy.
  const Index parts =
      p > kWidestSplitGram
          ? 1
          : std::clamp<Index>(n / (kRowsPerColumn * p + kLeastRangeRows), 1, kMostRanges);
  const Index height = padded(ceil_div(n, parts));
  std::vector<GramSums> sums;
  sums.reserve(parts);
  for (Index part = 0; part < parts; ++part) sums.emplace_back(p, shift);
  // Short turns, so that the caller can interrupt between them.
  const Index turn = kGramTileRows * (1 + kTurnWork / (p * p + kReadCost * p));
  for (Index done = 0; done < height; done += turn) {
    context.parallel_for(parts, real(n) * real(p) * (1 + real(p) / kBlockedSpeedup),
                         [&](Index part) {
                           const Index begin = part * height + done;
                           const Index end = (std::min)({n, (part + 1) * height, begin + turn});
                           if (begin < end)
                             sums[part].add_rows(source, rows, shift, begin, end, context);
                         });
  }
  for (Index part = 1; part < parts; ++part) sums[0] += sums[part];
  std::move(sums[0]).finish(p, rows, design);
}

}  // namespace pcd::detail
