// Weighted means and centred products of some columns, in a form that merges stably.
#pragma once

#include <cstdint>
#include <utility>
#include <vector>

#include "pcd/matrix/dense/gram_sums.hpp"

namespace pcd::detail {

// Over some rows, per unit of their weight. A mean is shift + offset, with a shift from within the
// data, so that large means cost no digits and a constant column has no variance at all.
struct Sums {
  enum Field : std::uint8_t { kShift, kOffset, kVariance, kCovariance, kFields };

  double weight = 0;
  MatrixXd table;     // a row for each column and a last for the target, which kCovariance is with
  MatrixXd products;  // the covariances of the columns with each other; or empty

  Index width() const { return table.rows() - 1; }
  double mean(Index j) const { return table(j, kShift) + table(j, kOffset); }

  // The pairwise update of Chan, Golub and LeVeque. A NaN spreads, even from rows of no weight.
  void merge(const Sums& other) {
    if (weight == 0 && other.weight > 0) return merge(std::exchange(*this, other));
    const double theirs = other.weight > 0 ? other.weight / (weight + other.weight) : 0;
    const double ours = other.weight > 0 ? weight / (weight + other.weight) : 1;
    const Vector step = (other.table.col(kShift) - table.col(kShift)) +
                        (other.table.col(kOffset) - table.col(kOffset));
    const Vector spread = ours * theirs * step;
    for (Index j = 0; j <= width(); ++j) {
      table(j, kOffset) += theirs * step[j];
      table(j, kVariance) =
          ours * table(j, kVariance) + theirs * other.table(j, kVariance) + spread[j] * step[j];
      table(j, kCovariance) = ours * table(j, kCovariance) + theirs * other.table(j, kCovariance) +
                              spread[j] * step[width()];
      // Keeps the offset small beside the spread, however far the mean has moved.
      const double shift = std::exchange(table(j, kShift), mean(j));
      table(j, kOffset) += shift - table(j, kShift);
    }
    for (Index j = 0; j < products.cols(); ++j) {
      products.col(j) =
          ours * products.col(j) + theirs * other.products.col(j) + spread[j] * step.head(width());
    }
    weight += other.weight;
  }

  // With the target in the place of y - centre.
  Moments moments(Index j) const {
    const double offset = table(j, kOffset);
    return {table(j, kShift), offset, table(j, kVariance) + square(offset),
            table(j, kCovariance) + offset * mean(width())};
  }

  GramSums gram_sums() const {
    const Index p = width();
    std::vector<Moments> all(padded(p));
    MatrixXd raw = MatrixXd::Zero(padded(p + 1), padded(p) + 1);
    for (Index j = 0; j < p; ++j) {
      all[j] = moments(j);
      raw.col(j).head(p) = products.col(j) + all[j].sum * table.col(kOffset).head(p);
    }
    return {std::move(all), std::move(raw)};
  }
};

}  // namespace pcd::detail
