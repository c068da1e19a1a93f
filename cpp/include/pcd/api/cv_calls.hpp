// The definitions of CVCalls.
#pragma once

#include <utility>

#include "pcd/api/fit_calls.hpp"
#include "pcd/selection/cv/assign_folds.hpp"
#include "pcd/selection/cv/cross_validation.hpp"
#include "pcd/selection/leverage/leave_one_out.hpp"

namespace pcd::detail {

inline CVPath cross_validated_path(const Matrix& x, const MatrixXd& y, const Lambdas& lambdas,
                                   const Vector& l1_ratios, const CVOptions& options) {
  require(options.groups.size() == 0 || std::holds_alternative<Index>(options.cv),
          "groups has no effect unless cv is a number of folds");
  const Search search{lambdas, l1_ratios, options.metric, options.relax, !options.lambda_min_ratio};
  Context context = make_context(options);
  Selection selection =
      std::holds_alternative<Alo>(options.cv)
          ? leave_one_out(x, y, search, options, context)
          : cross_validate(x, y, search, make_folds(x, y, options), options, context);

  const auto [winner, index_min, index_1se] = selection.choice;
  CVPath result;
  static_cast<Candidate&>(result) = selection.candidates[winner];
  result.path = std::move(selection.path);
  result.metric = options.metric;
  result.best = result.path[index_min];
  result.best_1se = result.path[index_1se];
  result.lambda_min = result.best.lam;
  result.lambda_1se = result.best_1se.lam;
  result.candidates = std::move(selection.candidates);
  result.converged = result.path.converged.all() &&
                     selection.convergence.count + selection.convergence.separated == 0;
  result.is_improving = selection.is_improving;
  for (const Omission& omission : selection.omissions) {
    if (omission.is_whole) result.omitted_folds.push_back(omission.fold);
  }
  return result;
}

template <class View, int EigenAlignment>
CVPath CVCalls<View, EigenAlignment>::path(const View& x, const MatrixXd& y, const Lambdas& lambdas,
                                           const Vector& l1_ratios, const CVOptions& options) {
  return cross_validated_path(adapt(x), y, lambdas, l1_ratios, options);
}

}  // namespace pcd::detail
