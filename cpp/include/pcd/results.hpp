// What the fitting functions return. Coefficients are in the units of the user's X.
#pragma once

#include <Eigen/SparseCore>
#include <algorithm>
#include <cstdint>
#include <stdexcept>
#include <vector>

#include "pcd/loss/families.hpp"
#include "pcd/options.hpp"
#include "pcd/table.hpp"

namespace pcd {

enum class GapKind : std::uint8_t {
  bound,     // proven, up to rounding, from a feasible dual point
  estimate,  // no such point could be had, as under separation
};

// Plain coordinate descent, update by update.
struct Trace {
  Eigen::VectorXd start;
  std::vector<Index> coordinate;
  std::vector<double> value;
  std::vector<double> objective;
};

// Cox's cumulative hazard at x = 0 and offset = 0. It steps at each event time of each stratum.
struct Baseline {
  Eigen::VectorXd stratum;     // ascending
  Eigen::VectorXd time;        // ascending within a stratum
  Eigen::MatrixXd log_hazard;  // a row for each solution
};

namespace detail {

// What the Python package needs beyond the public fields.
struct Diagnostics {
  struct Spread {
    Index column = 0;
    double sd = 0;
  };

  Indices separating;  // the features, ascending, that separate in any solution
  Spread narrowest;    // of the penalised columns that vary
  Spread widest;
  std::vector<double> absolute_gap;  // of each solution, in the objective's units
  Indices used;            // ascending: every feature that some solution uses, and few others
  std::vector<double> sd;  // the weighted population standard deviation of each of those
};

// From linear predictors with `width` columns for each model.
inline MatrixXd respond(Family family, const MatrixXd& link, Index width) {
  MatrixXd by_row = link.transpose();
  apply_inverse_link(family,
                     MatrixXd::Map(by_row.data(), width, width > 0 ? link.size() / width : 0));
  return by_row.transpose();
}

template <class Derived, class Coef>
MatrixXd product(const Eigen::EigenBase<Derived>& x, const Coef& coef) {
  return x.derived().template cast<double>() * coef;
}

template <class Coef>
MatrixXd product(const Table& x, const Coef& coef) {
  MatrixXd out = MatrixXd::Zero(x.rows(), coef.cols());
  for (Index c = 0; c < coef.cols(); ++c) {
    const Vector own = coef.col(c);
    for (const TableColumn& column : x._view().columns) {
      column.for_each_nonzero(0, x.rows(),
                              [&](Index i, Index j, double value) { out(i, c) += value * own[j]; });
    }
  }
  return out;
}

inline void require_one_column(Family family) {
  require(!record_of(family).has_class_axis(),
          "a multinomial model predicts a matrix; use response(link(x))");
}

}  // namespace detail

// A multinomial model has p coefficients for each class in turn, and `class_intercept` in place of
// `intercept`. Its support and `n_nonzero` count features.
struct Fit {
  Family family = Family::gaussian;
  Eigen::VectorXd coef;
  std::vector<Index> support;  // the indices of the nonzeros
  double intercept = 0;
  double lam = 0;
  double l1_ratio = 1;
  double gap = 0;  // the objective's relative excess over the least possible: see gap_kind
  bool converged = false;
  bool separated = false;  // no minimiser exists, and so `converged` is false
  Index n_iter = 0;
  Index n_nonzero = 0;
  double deviance_ratio = 0;
  Eigen::VectorXd classes;  // a classifier's values of y, ascending
  Eigen::VectorXd class_intercept;
  Baseline baseline;
  Trace trace;  // empty unless asked for
  GapKind gap_kind = GapKind::bound;

  // The linear predictor, for any X that can be fitted: a column for each class if multinomial,
  // else one. Add the offset, if the model has one.
  template <class X>
  Eigen::MatrixXd link(const X& x) const {
    const bool is_multinomial = class_intercept.size() > 0;
    Eigen::MatrixXd out(x.rows(), is_multinomial ? class_intercept.size() : 1);
    const Index p = coef.size() / out.cols();
    detail::require(x.cols() == p, "X has ", x.cols(), " columns, but the model has ", p);
    for (Index c = 0; c < out.cols(); ++c) {
      out.col(c) = detail::product(x, coef.segment(c * p, p));
      out.col(c).array() += is_multinomial ? class_intercept[c] : intercept;
    }
    return out;
  }

  // From the link to the mean of y, the probability of classes[1] or of each, or the relative risk.
  Eigen::MatrixXd response(const Eigen::MatrixXd& link) const {
    return detail::respond(family, link,
                           detail::record_of(family).has_class_axis() ? link.cols() : 1);
  }

  // The response with no offset, for a family with one column of it.
  template <class X>
  Eigen::VectorXd predict(const X& x) const {
    detail::require_one_column(family);
    return response(link(x));
  }
};

enum class StopReason : std::uint8_t { none, max_nonzero, deviance };

// Solutions in the order of their lambdas, with an entry or a row for each.
struct Path {
  Family family = Family::gaussian;
  Eigen::VectorXd lambdas;
  double l1_ratio = 1;
  Eigen::SparseMatrix<double, Eigen::RowMajor, Index> sparse_coef;
  Eigen::VectorXd intercept;
  Eigen::VectorXd gap;
  Eigen::Array<bool, Eigen::Dynamic, 1> converged;
  Eigen::Array<bool, Eigen::Dynamic, 1> separated;
  Eigen::Array<Index, Eigen::Dynamic, 1> n_iter;
  Eigen::Array<Index, Eigen::Dynamic, 1> n_nonzero;
  Eigen::VectorXd deviance_ratio;
  double null_deviance = 0;  // summed over the rows with their weights
  Eigen::VectorXd classes;
  Eigen::MatrixXd class_intercept;
  Baseline baseline;
  StopReason stop_reason = StopReason::none;
  std::vector<Trace> traces;  // empty unless asked for
  std::vector<GapKind> gap_kind;
  detail::Diagnostics _diagnostics;  // private

  Index size() const { return lambdas.size(); }

  Fit operator[](Index k) const {
    if (k < 0 || k >= size())
      throw std::out_of_range("the path has no solution " + detail::text(k));
    Fit fit;
    fit.family = family;
    fit.coef = sparse_coef.row(k).transpose();
    const Index p = fit.coef.size() / width();
    for (Index j = 0; j < p; ++j) {
      Index at = j;
      while (at < fit.coef.size() && fit.coef[at] == 0) at += p;
      if (at < fit.coef.size()) fit.support.push_back(j);
    }
    fit.intercept = intercept[k];
    fit.lam = lambdas[k];
    fit.l1_ratio = l1_ratio;
    fit.gap = gap[k];
    if (k < detail::length(gap_kind)) fit.gap_kind = gap_kind[k];
    fit.converged = converged[k];
    fit.separated = separated[k];
    fit.n_iter = n_iter[k];
    fit.n_nonzero = n_nonzero[k];
    fit.deviance_ratio = deviance_ratio[k];
    fit.classes = classes;
    if (class_intercept.size() > 0) fit.class_intercept = class_intercept.row(k);
    if (detail::record_of(family).is_survival())
      fit.baseline = {baseline.stratum, baseline.time, baseline.log_hazard.row(k)};
    if (!traces.empty()) fit.trace = traces[k];
    return fit;
  }

  // The columns of Fit::link for each solution in turn.
  template <class X>
  Eigen::MatrixXd link(const X& x) const {
    const Index p = sparse_coef.cols() / width();
    detail::require(x.cols() == p, "X has ", x.cols(), " columns, but the model has ", p);
    std::vector<Eigen::Triplet<double, Index>> entries;
    for (Index k = 0; k < size(); ++k) {
      for (decltype(sparse_coef)::InnerIterator e(sparse_coef, k); e; ++e) {
        entries.emplace_back(e.col() % p, k * width() + e.col() / p, e.value());
      }
    }
    Eigen::SparseMatrix<double, Eigen::ColMajor, Index> coef(p, size() * width());
    coef.setFromTriplets(entries.begin(), entries.end());
    Eigen::MatrixXd out = detail::product(x, coef);
    for (Index c = 0; c < out.cols(); ++c) {
      out.col(c).array() += width() > 1 ? class_intercept(c / width(), c % width()) : intercept[c];
    }
    return out;
  }

  Eigen::MatrixXd response(const Eigen::MatrixXd& link) const {
    detail::require(link.cols() == size() * width(), "link has ", link.cols(),
                    " columns, but the path has ", size() * width());
    return detail::respond(family, link, width());
  }

  // The response with no offset, with a column for each solution.
  template <class X>
  Eigen::MatrixXd predict(const X& x) const {
    detail::require_one_column(family);
    return response(link(x));
  }

 private:
  Index width() const { return std::max<Index>(class_intercept.cols(), 1); }
};

// The held-out scores of one l1_ratio and one gamma, at each lambda.
struct Candidate {
  double l1_ratio = 1;
  double gamma = 1;  // the penalised fit's share in the relaxed one
  Eigen::VectorXd lambdas;
  Eigen::MatrixXd fold_scores;  // a row for each fold, which is NaN if the fold was left out
  Eigen::VectorXd mean;
  Eigen::VectorXd se;                                  // NaN with one fold
  Eigen::Array<Index, Eigen::Dynamic, 1> n_nonzero{};  // of the solutions on all the data
};

// The candidate that scored best, with its path on all the data.
struct CVPath : Candidate {
  Path path;
  Metric metric = Metric::deviance;
  double lambda_min = 0;  // has the best mean score
  double lambda_1se = 0;  // the largest that is within one standard error of that
  Fit best;
  Fit best_1se;
  std::vector<Candidate> candidates;

  // What Python warns of.
  bool converged = false;            // every fit behind the scores did
  bool is_improving = false;         // the score, at the end of the grid
  std::vector<Index> omitted_folds;  // these lack a class or an event, or are separated

  template <class X>
  Eigen::VectorXd predict(const X& x) const {
    return best.predict(x);
  }
};

}  // namespace pcd
