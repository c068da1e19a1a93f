// What the fitting functions return. Coefficients are in the units of the user's X.
#pragma once

#include <Eigen/SparseCore>
#include <algorithm>
#include <cmath>
#include <cstdint>
#include <stdexcept>
#include <vector>

#include "pcd/path/options.hpp"

namespace pcd {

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

// What a caller needs to word its warnings.
struct Diagnostics {
  struct Spread {
    Index column = 0;
    double sd = 0;
  };

  Indices separating;  // the features, ascending, that separate in any solution
  Spread narrowest;    // of the penalised columns that vary
  Spread widest;
};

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

  // The linear predictor, for a dense or sparse X: a column for each class if multinomial, else
  // one. Add the offset, if the model has one.
  template <class Derived>
  Eigen::MatrixXd link(const Eigen::EigenBase<Derived>& x) const {
    const bool is_multinomial = class_intercept.size() > 0;
    Eigen::MatrixXd out(x.rows(), is_multinomial ? class_intercept.size() : 1);
    const Index p = coef.size() / out.cols();
    detail::require(x.cols() == p, "X has ", x.cols(), " columns, but the model has ", p);
    for (Index c = 0; c < out.cols(); ++c) {
      out.col(c) = x.derived().template cast<double>() * coef.segment(c * p, p);
      out.col(c).array() += is_multinomial ? class_intercept[c] : intercept;
    }
    return out;
  }

  // From the link to the mean of y, the probability of classes[1] or of each, or the relative risk.
  Eigen::MatrixXd response(Eigen::MatrixXd link) const {
    for (Index i = 0; i < link.rows() && family != Family::gaussian; ++i) {
      const double top = family == Family::multinomial ? link.row(i).maxCoeff() : 0;
      for (double& value : link.row(i)) {
        value = family == Family::binomial ? 1 / (1 + std::exp(-value)) : std::exp(value - top);
      }
      if (family == Family::multinomial) link.row(i) /= link.row(i).sum();
    }
    return link;
  }

  // The response with no offset, for a family with one column of it.
  template <class Derived>
  Eigen::VectorXd predict(const Eigen::EigenBase<Derived>& x) const {
    detail::require(family != Family::multinomial,
                    "a multinomial model predicts a matrix; use response(link(x))");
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
    const Index p = fit.coef.size() / std::max<Index>(class_intercept.cols(), 1);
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
    if (family == Family::multinomial) fit.class_intercept = class_intercept.row(k);
    if (family == Family::cox)
      fit.baseline = {baseline.stratum, baseline.time, baseline.log_hazard.row(k)};
    if (!traces.empty()) fit.trace = traces[k];
    return fit;
  }
};

}  // namespace pcd
