// The hat matrix by its rows, where they are fewer than its columns.
#pragma once

#include <algorithm>
#include <cmath>
#include <iterator>
#include <numeric>
#include <utility>
#include <vector>

#include "pcd/base/tolerances.hpp"
#include "pcd/selection/leverage/column_hat.hpp"

namespace pcd::detail {

// For a ridge on more columns than rows: I - H = (I + Z D^-1 Z')^-1 over the penalised columns,
// less a term of rank one for each of the others. Vectors have a padded entry for each of `rows`.
class RowHat {
 public:
  RowHat(const Matrix& x, const Problem& problem, const Indices& rows, Context& context)
      : problem_(problem),
        context_(context),
        predictor_(x, rows, context),
        n_(length(rows)),
        kernel_(MatrixXd::Zero(padded(n_), n_)),
        factor_(context) {}

  // Returns false if the ridge is too small for rounding error to leave anything of I - H.
  // `root_curvature` is empty, or the root of each row's curvature. H then includes the intercept.
  bool move_to(const Indices& wanted, double ridge, const Vector& root_curvature) {
    Indices penalized;
    Indices unpenalized;
    for (const Index j : wanted)
      (problem_.penalties[j].l2 > 0 ? penalized : unpenalized).push_back(j);
    add_missing(penalized, members_, 1);
    add_missing(members_, penalized, -1);
    members_ = std::move(penalized);
    if (!factorize(ridge, root_curvature)) return false;

    terms_.clear();
    const MatrixXd columns = read_design(problem_, predictor_, unpenalized);
    Vector root = Vector::Zero(padded(n_));
    for (Index i = 0; i < n_; ++i) root[i] = problem_.rows.root[predictor_.rows()[i]];
    const bool has_intercept = root_curvature.size() > 0 && problem_.rows.centred;
    for (Index c = has_intercept ? -1 : 0; c < columns.cols(); ++c) {
      Vector z = c < 0 ? root : columns.col(c);
      for (Index i = 0; i < root_curvature.size(); ++i) z[i] *= root_curvature[i];
      const Vector image = complement(z);
      const double pivot = z.dot(image);
      if (pivot > kLeastRowHatPivot * z.dot(factor_.solve(z)))
        terms_.emplace_back(image / std::sqrt(pivot));
    }
    return true;
  }

  // (I - H) v.
  Vector complement(const Vector& v) const {
    Vector result = factor_.solve(v);
    for (const Vector& term : terms_) result -= term.dot(v) * term;
    return result;
  }

  // The diagonal of H, not padded.
  Vector leverages() const {
    Vector diagonal(n_);
    for (Index first = 0; first < n_; first += kBlock) {
      Indices rows((std::min)(kBlock, n_ - first));
      std::iota(rows.begin(), rows.end(), first);
      const MatrixXd inverse = factor_.inverse_columns(rows, padded(n_));
      for (const Index row : rows) diagonal[row] = 1 - inverse(row, row - first);
      context_.poll();
    }
    for (const Vector& term : terms_) diagonal += term.head(n_).cwiseAbs2();
    return diagonal;
  }

 private:
  static constexpr Index kBlock = InverseFactor::kMostVectors;

  // Adds to the kernel `sign` times the terms of those `columns` that are not among `others`.
  void add_missing(const Indices& columns, const Indices& others, double sign) {
    Indices missing;
    std::set_difference(columns.begin(), columns.end(), others.begin(), others.end(),
                        std::back_inserter(missing));
    std::vector<double*> targets(n_);
    for (Index i = 0; i < n_; ++i) targets[i] = kernel_.col(i).data();
    for (Index first = 0; first < length(missing); first += kBlock) {
      const Index count = (std::min)(kBlock, length(missing) - first);
      const auto begin = missing.begin() + first;
      const MatrixXd z = read_design(problem_, predictor_, {begin, begin + count});
      std::vector<const double*> vectors;
      MatrixXd factors(count, n_);
      for (Index c = 0; c < count; ++c) {
        vectors.push_back(z.col(c).data());
        const double scale = sign / problem_.penalties[missing[first + c]].l2;
        for (Index i = 0; i < n_; ++i) factors(c, i) = scale * z(i, c);
      }
      add_combinations({vectors.data(), count}, factors.data(), count, targets.data(), n_, 0,
                       padded(n_));
      context_.poll();
    }
  }

  bool factorize(double ridge, const Vector& root_curvature) {
    factor_.clear();
    for (Index first = 0; first < n_; first += kBlock) {
      const Index count = (std::min)(kBlock, n_ - first);
      MatrixXd border = kernel_.middleCols(first, count) / ridge;
      for (Index c = 0; c < count; ++c) {
        for (Index i = 0; i < root_curvature.size(); ++i)
          border(i, c) *= root_curvature[i] * root_curvature[first + c];
        border(first + c, c) += 1;
      }
      if (length(factor_.append(border)) < count) return false;
      context_.poll();
    }
    return true;
  }

  const Problem& problem_;
  Context& context_;
  Predictor predictor_;
  Index n_;
  MatrixXd kernel_;  // Z D^-1 Z' at unit strength
  Indices members_;  // its columns
  InverseFactor factor_;
  std::vector<Vector> terms_;
};

}  // namespace pcd::detail
