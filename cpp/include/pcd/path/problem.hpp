// From the user's data and options to the solver's units, and back.
#pragma once

#include <algorithm>
#include <cmath>
#include <memory>
#include <optional>

#include "pcd/loss/gaussian.hpp"
#include "pcd/path/options.hpp"

namespace pcd::detail {

// The weights, and y less the offset.
inline Quadratic make_loss(const Vector& y, const Options& options) {
  const auto or_constant = [&](const Vector& given, double value) -> Vector {
    if (given.size() > 0) return given;
    return Vector::Constant(y.size(), value);
  };
  return Gaussian(y, or_constant(options.sample_weight, 1)).expand(or_constant(options.offset, 0));
}

inline Quadratic checked_loss(const Matrix& x, const Vector& y, const Options& options) {
  require_length(y, "y", x.rows, x);
  require_each(y, "y", "finite", "row", is_finite);
  validate(options, x);
  const Vector& weight = options.sample_weight;
  require(weight.size() == 0 || weight.maxCoeff() > 0,
          "sample_weight must be > 0 for some row, but is all zero");
  return make_loss(y, options);
}

// The weighted sum of squared residuals with no features.
inline double null_deviance(const Quadratic& loss, bool centred) {
  Index heaviest = 0;
  const double largest = loss.weight.maxCoeff(&heaviest);
  const auto share = loss.weight.array() / largest;
  const auto shifted = loss.target.array() - (centred ? loss.target[heaviest] : 0);
  const double mean = centred ? (share * shifted).sum() / share.sum() : 0;
  return largest * (share * (shifted - mean).square()).sum();
}

inline Rows weigh_rows(const Quadratic& loss, bool centred) {
  Rows rows;
  const Index n = rows.count = loss.weight.size();
  rows.centred = centred;
  const double largest = loss.weight.maxCoeff(&rows.heaviest);
  const Eigen::ArrayXd share = loss.weight / largest / (loss.weight / largest).sum();
  rows.root = rows.response = Vector::Zero(padded(n));
  rows.root.head(n) = share.sqrt();
  const double shift = centred ? loss.target[rows.heaviest] : 0;
  const double offset = centred ? (share * (loss.target.array() - shift)).sum() : 0;
  rows.response.head(n) = rows.root.head(n).array() * (loss.target.array() - shift - offset);
  rows.centre = shift + offset;
  rows.overlap = rows.root.dot(rows.response);
  const double size = rows.response.cwiseAbs().maxCoeff();
  require(rows.response.squaredNorm() < 1e300, "y has values whose squares overflow; rescale it");
  require(size == 0 || size > 1e-130, "y has values whose squares underflow; rescale it");
  return rows;
}

class Problem {
 public:
  Problem(const Matrix& x, const Vector& y, const Options& options, Use use, Runtime& runtime)
      : rows(weigh_rows(checked_loss(x, y, options), options.fit_intercept)),
        design(x.design(rows, use, runtime)),
        penalties{design->stats,
                  variance_factor(options, x.rows),
                  {options.penalty_factor, 1},
                  {options.lower, -kInfinity},
                  {options.upper, kInfinity}} {
    check_columns(x);
  }

  Problem(const Problem&) = delete;
  Problem& operator=(const Problem&) = delete;

  const Rows rows;
  const std::unique_ptr<Design> design;
  const Penalties penalties;

  double null_loss() const { return rows.response.squaredNorm() / 2; }

  // The nearest allowed point, in the solver's units.
  Coefficients to_solver(const Vector& coef) const {
    Coefficients result;
    for (Index j = 0; j < coef.size(); ++j) {
      if (coef[j] == 0 || !penalties.is_usable(j)) continue;
      const double value = penalties[j].bounds.clamp(coef[j] * design->stats[j].norm);
      require(std::abs(value) < 1e140, "start is too large at column ", j, ": ", coef[j]);
      result.columns.push_back(j);
      result.values.push_back(value);
    }
    return result;
  }

  // A coefficient on a bound comes back as exactly that bound.
  double to_user(Index j, double value) const {
    if (value == 0) return 0;
    const double norm = design->stats[j].norm;
    if (value >= penalties.upper[j] * norm) return penalties.upper[j];
    if (value <= penalties.lower[j] * norm) return penalties.lower[j];
    return std::clamp(value / norm, penalties.lower[j], penalties.upper[j]);
  }

 private:
  static double variance_factor(const Options& options, Index n) {
    const double total = options.sample_weight.size() > 0 ? options.sample_weight.sum() : real(n);
    if (options.standardize == Standardize::none) return 0;
    if (options.standardize == Standardize::population) return 1;
    require(total < kInfinity, "the sum of sample_weight overflows; rescale it");
    if (options.standardize == Standardize::unit_norm) return total;
    require(total > 1,
            "standardize=\"sample\" needs weights (or rows) that sum to more than 1, not ", total);
    return total / (total - 1);
  }

  // Bad values show in the statistics, so X needs no pass of its own unless it has some.
  void check_columns(const Matrix& x) const {
    std::optional<Entry> first;
    std::optional<Index> overflowing;
    for (Index j = 0; j < x.cols; ++j) {
      const ColumnStats& column = design->stats[j];
      if (column.norm == 0 && column.offset != 0 && penalties.variance_factor > 0) {
        throw ColumnError(j, "X has values whose squares underflow in column ", j, "; rescale it");
      }
      if (std::isfinite(column.norm)) continue;
      const std::optional<Entry> entry = x.first_non_finite(j);
      if (entry && (!first || entry->row < first->row)) first = entry;
      if (!entry && !overflowing) overflowing = j;
    }
    if (first) {
      throw ColumnError(first->column, "X must be finite, but is ", first->value, " at row ",
                        first->row, ", column ", first->column);
    }
    if (overflowing) {
      throw ColumnError(*overflowing, "X has values whose squares overflow in column ",
                        *overflowing, "; rescale it");
    }
  }
};

}  // namespace pcd::detail
