// Products of a tall sparse X with many vectors on both sides, a block of its rows at a time.
#pragma once

#include <algorithm>
#include <cstdint>
#include <vector>

#include "pcd/base/tuning.hpp"
#include "pcd/linalg/kernels.hpp"
#include "pcd/matrix/sparse/by_rows.hpp"
#include "pcd/matrix/weighted_gram.hpp"

namespace pcd::detail {

// For the indicators, kLine models or vectors lie side by side, so that an entry of X costs one
// cache line. The few other columns are spelt out within the block.
class SparseRowPass final : public RowPass {
 public:
  static constexpr Index kHeight = kSparseBlockRows;

  SparseRowPass(const SparseRows& x, const MatrixXd& coefs, Index count)
      : x_(x),
        p_(coefs.rows()),
        effects_(Lines::Zero(kLine, p_ * ceil_div(coefs.cols(), kLine))),
        part_(Lines::Zero(kLine, p_ * ceil_div(count, kLine))),
        total_(part_),
        lines_(Lines::Zero(kLine, kHeight)),
        others_(kHeight, length(x.others)),
        other_coefs_(coefs(x.others, Eigen::all)),
        other_sums_(MatrixXd::Zero(padded(length(x.others)), count)) {
    for (Index m = 0; m < coefs.cols(); ++m)
      effects_.row(m % kLine).segment(m / kLine * p_, p_) = coefs.col(m).cwiseProduct(x.value);
  }

  void multiply(Index first_row, MatrixXd& out) override {
    first_row_ = first_row;
    height_ = (std::min)(kHeight, x_.rows() - first_row);
    for (Index first = 0; first < out.cols(); first += kLine) {
      const double* effects = &effects_(0, first / kLine * p_);
      for (Index i = 0; i < height_; ++i) {
        Line sum = Line::Zero();
        for (const Column *j = x_.begin(first_row + i), *end = x_.end(first_row + i); j != end; ++j)
          sum += Line::Map(effects + kLine * *j);
        lines_.col(i) = sum;
      }
      for (Index m = first; m < (std::min)(first + kLine, out.cols()); ++m)
        out.col(m) = lines_.row(m - first);
    }
    for (Index c = 0; c < others_.cols(); ++c)
      x_.read(x_.others[c], first_row, others_.col(c).head(height_));
    others_.bottomRows(kHeight - height_).setZero();
    add_combinations({addresses(others_).data(), others_.cols()}, other_coefs_.data(),
                     other_coefs_.rows(), addresses(out).data(), out.cols(), 0, kHeight);
  }

  void correlate(const MatrixXd& vectors) override {
    for (Index first = 0; first < vectors.cols(); first += kLine) {
      for (Index m = first; m < (std::min)(first + kLine, vectors.cols()); ++m)
        lines_.row(m - first) = vectors.col(m);
      double* sums = &part_(0, first / kLine * p_);
      for (Index i = 0, row = first_row_; i < height_; ++i, ++row) {
        const Line own = lines_.col(i);
        for (const Column *j = x_.begin(row), *end = x_.end(row); j != end; ++j)
          Line::Map(sums + kLine * *j) += own;
      }
    }
    add_products({addresses(others_).data(), others_.cols()},
                 {addresses(vectors).data(), vectors.cols()}, kHeight, other_sums_.data(),
                 other_sums_.rows());
    summed_ += kHeight;
    if (summed_ < x_.rows_per_sum()) return;
    total_ += part_;
    part_.setZero();
    summed_ = 0;
  }

  MatrixXd products() override {
    total_ += part_;
    MatrixXd out(p_, other_sums_.cols());
    for (Index m = 0; m < out.cols(); ++m) {
      out.col(m) = total_.row(m % kLine).segment(m / kLine * p_, p_).transpose() * x_.value.array();
    }
    out(x_.others, Eigen::all) = other_sums_.topRows(others_.cols());
    return out;
  }

 private:
  using Column = std::int32_t;
  using Line = Eigen::Array<double, kLine, 1>;
  using Lines = Eigen::Array<double, kLine, Eigen::Dynamic>;

  template <class Dense>
  static std::vector<decltype(std::declval<Dense&>().data())> addresses(Dense& matrix) {
    std::vector<decltype(matrix.data())> result(matrix.cols());
    for (Index c = 0; c < matrix.cols(); ++c) result[c] = matrix.data() + c * kHeight;
    return result;
  }

  const SparseRows& x_;
  Index p_;
  Lines effects_;  // p columns for each kLine models
  Lines part_;     // the same for the vectors; see SparseRows::rows_per_sum
  Lines total_;
  Lines lines_;  // a column for each row of the block
  MatrixXd others_;
  MatrixXd other_coefs_;
  MatrixXd other_sums_;
  Index first_row_ = 0;
  Index height_ = 0;  // without the rows beyond the end of X
  Index summed_ = 0;  // the rows in `part_`
};

}  // namespace pcd::detail
