// What the fitting functions return. Coefficients are in the units of the user's X.
#pragma once

#include <Eigen/SparseCore>
#include <cstdint>
#include <stdexcept>
#include <vector>

#include "pcd/linalg/runtime.hpp"
#include "pcd/matrix/errors.hpp"

namespace pcd {

// Plain coordinate descent, update by update.
struct Trace {
  Eigen::VectorXd start;
  std::vector<Index> coordinate;
  std::vector<double> value;
  std::vector<double> objective;
};

struct Fit {
  Eigen::VectorXd coef;
  std::vector<Index> support;  // the indices of the nonzeros
  double intercept = 0;
  double lam = 0;
  double l1_ratio = 1;
  double gap = 0;  // a proven bound on the objective's relative excess over the least possible
  bool converged = false;
  Index n_iter = 0;
  Index n_nonzero = 0;
  double deviance_ratio = 0;
  Trace trace;  // empty unless asked for

  // For a dense or sparse X. Add the offset, if the model has one.
  template <class Derived>
  Eigen::VectorXd predict(const Eigen::EigenBase<Derived>& x) const {
    detail::require(x.cols() == coef.size(), "X has ", x.cols(), " columns, but the model has ",
                    coef.size());
    return (x.derived().template cast<double>() * coef).array() + intercept;
  }
};

enum class StopReason : std::uint8_t { none, max_nonzero };

// Solutions in the order of their lambdas, with an entry or a row for each.
struct Path {
  Eigen::VectorXd lambdas;
  double l1_ratio = 1;
  Eigen::SparseMatrix<double, Eigen::RowMajor, Index> sparse_coef;
  Eigen::VectorXd intercept;
  Eigen::VectorXd gap;
  Eigen::Array<bool, Eigen::Dynamic, 1> converged;
  Eigen::Array<Index, Eigen::Dynamic, 1> n_iter;
  Eigen::Array<Index, Eigen::Dynamic, 1> n_nonzero;
  Eigen::VectorXd deviance_ratio;
  StopReason stop_reason = StopReason::none;
  std::vector<Trace> traces;  // empty unless asked for

  Index size() const { return lambdas.size(); }

  Fit operator[](Index k) const {
    if (k < 0 || k >= size())
      throw std::out_of_range("the path has no solution " + detail::text(k));
    const Index* support = sparse_coef.innerIndexPtr() + sparse_coef.outerIndexPtr()[k];
    return {sparse_coef.row(k).transpose(),
            {support, support + n_nonzero[k]},
            intercept[k],
            lambdas[k],
            l1_ratio,
            gap[k],
            converged[k],
            n_iter[k],
            n_nonzero[k],
            deviance_ratio[k],
            traces.empty() ? Trace{} : traces[k]};
  }
};

}  // namespace pcd
