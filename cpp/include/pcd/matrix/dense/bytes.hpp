// A dense X of small whole numbers, such as genotypes, whatever type they come in.
#pragma once

#include <algorithm>
#include <array>
#include <atomic>
#include <cmath>
#include <cstdint>
#include <limits>
#include <memory>
#include <vector>

#include "pcd/base/buffer.hpp"
#include "pcd/base/tolerances.hpp"
#include "pcd/base/tuning.hpp"
#include "pcd/linalg/byte_kernels.hpp"
#include "pcd/matrix/dense/panels.hpp"
#include "pcd/matrix/dense/uncentred_columns.hpp"

namespace pcd::detail {

// It takes the place of the 16-bit sketch. Bytes are half as large and are exact, and so the error
// of a pass does not grow with n. The rows' weights must be equal or zero.
//
// A column's shift is its mean, rounded. No whole number is nearer to the mean, so what is left of
// that is at most the column's spread, and centring afterwards loses no digits.
class ByteMatrix {
 public:
  // Takes a pass, and sets `stats`. Null if X or its weights do not suit, which most show at once.
  // Unless X has columns of bytes already, it keeps a copy of up to `room` bytes.
  static std::unique_ptr<ByteMatrix> make(const DenseSource& source, const Rows& rows, double room,
                                          std::vector<ColumnStats>& stats, Context& context) {
    if (!has_whole_row(source, length(stats)) || !has_equal_weights(rows)) return nullptr;
    auto bytes = std::make_unique<ByteMatrix>(source, rows, room, stats, context);
    return bytes->measure(stats) ? std::move(bytes) : nullptr;
  }

  ByteMatrix(const DenseSource& source, const Rows& rows, double room,
             const std::vector<ColumnStats>& stats, Context& context)
      : source_(source),
        rows_(rows),
        stats_(stats),
        context_(context),
        height_(ceil_div(rows.count, kByteLine) * kByteLine),
        width_(source.is_row_major() ? kByteLine : padded(ceil_div(kTaskEntries, height_))),
        kept_(source.has_byte_columns()
                  ? 0
                  : (std::min)(groups(), static_cast<Index>(room) / (height_ * width_))),
        copy_(kept_ * width_ * height_),
        ones_(height_) {
    for (Index i = 0; i < rows.count; ++i) ones_[i] = static_cast<Byte>(rows.root[i] > 0);
    weighted_rows_ = std::count(ones_.begin(), ones_.end(), 1);
  }

  Index height() const { return height_; }
  const Byte* ones() const { return ones_.data(); }  // but 0 on a row of no weight

  // Copies out a column less its shift, with zeros on the rows of no weight. Returns its sum.
  Index read(Index column, Byte* out) const {
    if (column < kept_ * width_) {
      std::copy_n(copy_.data() + column * height_, height_, out);
    } else {
      fetch(column, 1, out);
    }
    subtract(stats_[column].shift, out, out);
    return sums_of(out).sum;
  }

  // See Design::bound_correlations. Only the probes are rounded, each to a step of its own.
  void bound_correlations(const MatrixXd& probes, CorrelationBounds& out) const {
    const Index count = probes.cols();
    Shorts rounded = Shorts::Zero(height_, count);
    Eigen::ArrayXd steps(count);
    Eigen::ArrayXd sums(count);
    for (Index m = 0; m < count; ++m) {
      steps[m] = (probes.col(m).cwiseAbs().maxCoeff() + kTiny) / fixed_point::kUnit;
      for (Index i = 0; i < rows_.count; ++i) {
        rounded(i, m) = static_cast<std::int16_t>(
            fixed_point::round_to_bits(ones_[i] * probes(i, m) / steps[m]));
      }
      sums[m] = rounded.col(m).cast<double>().sum();
    }
    out.error = std::sqrt(real(weighted_rows_)) * steps.maxCoeff() / 2 + kFloatRounding;
    context_.counts.remade_sketches += Index{kept_ < groups() && !source_.has_byte_columns()};
    for_each_group(false, [&](Index first, ScatteredOf<Byte> columns) {
      MatrixXd products = MatrixXd::Zero(width_, count);
      add_byte_products(columns, rounded, products.data(), width_);
      Eigen::ArrayXd own(count);
      for (Index c = 0; c < columns.count; ++c) {
        const ColumnStats& column = stats_[first + c];
        own = (products.row(c).transpose().array() - column.centre() * sums) * steps *
              (root() * column.inverse_norm());
        out.high[first + c] = static_cast<float>(own.head(count - 1).maxCoeff());
        out.low[first + c] = static_cast<float>(own.head(count - 1).minCoeff());
        out.forecast[first + c] = static_cast<float>(own[count - 1]);
      }
      return true;
    });
  }

 private:
  using Limits = std::numeric_limits<Byte>;

  struct Sums {
    Index sum = 0;
    Index squares = 0;
    Byte low = 0;
    Byte high = 0;
  };

  static bool has_whole_row(const DenseSource& source, Index p) {
    Eigen::Array<double, kLine, 1> part;
    for (Index first = 0; first < p; first += kLine) {
      source.read_row(0, first, kLine, part.data());
      if (!(part.abs() <= -real(Limits::lowest()) && part == part.floor()).all()) return false;
    }
    return true;
  }

  double root() const { return rows_.root[rows_.heaviest]; }
  Index groups() const { return ceil_div(length(stats_), width_); }

  bool fetch(Index first, Index count, Byte* out) const {
    for (Index c = 0; c < count; ++c)
      std::fill(out + c * height_ + rows_.count, out + (c + 1) * height_, Byte{0});
    return source_.read_bytes(first, count, out, height_);
  }

  // Calls body(first column, columns) on groups of them, until it or a reading fails.
  template <class Body>
  bool for_each_group(bool is_first_pass, const Body& body) const {
    std::atomic<bool> is_sound{true};
    context_.parallel_for(groups(), real(height_) * real(length(stats_)), [&](Index group) {
      if (!is_sound) return;
      const Index first = group * width_;
      const Index count = (std::min)(width_, length(stats_) - first);
      const bool is_kept = group < kept_;
      const Buffer<Byte> scratch(is_kept ? 0 : count * height_);
      Byte* start = is_kept ? copy_.data() + first * height_ : scratch.data();
      std::vector<const Byte*> columns(count);
      for (Index c = 0; c < count; ++c) columns[c] = start + c * height_;
      const bool is_read = (is_kept && !is_first_pass) || fetch(first, count, start);
      if (!is_read || !body(first, {columns.data(), count})) is_sound = false;
    });
    return is_sound;
  }

  // Over the rows that have weight.
  Sums sums_of(const Byte* x) const {
    Sums result;
    const Byte* ones = ones_.data();
    for (Index top = 0; top < height_; top += kLongPiece) {
      std::int32_t sum = 0;
      std::int32_t squares = 0;
      Byte low = result.low;
      Byte high = result.high;
      for (Index i = top, bottom = (std::min)(height_, top + kLongPiece); i < bottom; ++i) {
        const auto own = static_cast<Byte>(x[i] & -ones[i]);
        sum += own;
        squares += own * own;
        low = (std::min)(low, own);
        high = (std::max)(high, own);
      }
      result = {result.sum + sum, result.squares + squares, low, high};
    }
    return result;
  }

  void subtract(double shift, const Byte* x, Byte* out) const {
    const Byte* ones = ones_.data();
    const auto whole = static_cast<Byte>(shift);
    for (Index i = 0, end = height_; i < end; ++i)
      out[i] = static_cast<Byte>((x[i] - whole) & -ones[i]);
  }

  // Fails if a column does not fit bytes, before or after its shift.
  bool measure(std::vector<ColumnStats>& stats) const {
    const double n = real(weighted_rows_);
    const double* response = rows_.response.data();
    return for_each_group(true, [&](Index first, ScatteredOf<Byte> columns) {
      const Buffer<Byte> shifted(kLine * height_);
      for (Index left = 0; left < columns.count; left += kLine) {
        const Index count = (std::min)(kLine, columns.count - left);
        std::array<Moments, kLine> moments;
        std::array<const Byte*, kLine> u{};
        for (Index c = 0; c < count; ++c) {
          const Sums own = sums_of(columns[left + c]);
          const double shift = std::round(real(own.sum) / n);
          if (own.low - shift < Limits::lowest() || own.high - shift > (Limits::max)())
            return false;
          const double sum = real(own.sum) - n * shift;
          moments[c] = {shift, sum / n, (real(own.squares) - shift * (real(own.sum) + sum)) / n};
          subtract(shift, columns[left + c], shifted.data() + c * height_);
          u[c] = shifted.data() + c * height_;
        }
        std::array<double, kLine> products{};
        add_products<Byte>({u.data(), count}, {&response, 1}, rows_.response.size(),
                           products.data(), kLine);
        for (Index c = 0; c < count; ++c) {
          moments[c].response = root() * products[c];
          stats[first + left + c] = ColumnStats(moments[c], rows_);
        }
      }
      return true;
    });
  }

  const DenseSource& source_;
  const Rows& rows_;
  const std::vector<ColumnStats>& stats_;
  Context& context_;
  Index height_;
  Index width_;  // of a group: the columns that one task reads
  Index kept_;   // groups in the copy
  Buffer<Byte> copy_;
  std::vector<Byte> ones_;
  Index weighted_rows_ = 0;
};

}  // namespace pcd::detail
