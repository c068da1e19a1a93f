// The arguments and results of model selection, from Python and back.
#pragma once

#include <memory>
#include <utility>

#include "convert.hpp"
#include "pcd/selection/cv/assign_folds.hpp"
#include "pcd/selection/cv/cross_validation.hpp"
#include "pcd/selection/leverage/leave_one_out.hpp"

namespace bindings {

inline pcd::detail::Indices to_indices(const py::handle& object) {
  const auto array = object.cast<py::array_t<Index, py::array::c_style | py::array::forcecast>>();
  return {array.data(), array.data() + array.size()};
}

inline pcd::detail::Folds to_folds(const py::list& pairs) {
  pcd::detail::Folds folds;
  for (const py::handle item : pairs) {
    const auto pair = item.cast<py::tuple>();
    folds.push_back({std::nullopt, to_indices(pair[1])});
    if (!pair[0].is_none()) folds.back().train = to_indices(pair[0]);
  }
  return folds;
}

inline pcd::detail::Search to_search(const py::dict& given) {
  pcd::detail::Search search{to_lambdas(given["lambdas"]), to_vector(given["l1_ratios"]),
                             to_choice<pcd::Metric>(given["metric"], pcd::detail::kMetricNames),
                             given["relax"].cast<bool>(), given["lowers_grid"].cast<bool>()};
  if (!given.contains("class_names")) return search;
  for (const py::handle name : given["class_names"])
    search.class_names.push_back(name.cast<std::string>());
  return search;
}

inline pcd::detail::Fitted to_fitted(const py::dict& solutions, double l1_ratio) {
  const auto starts = to_indices(solutions["indptr"]);
  const auto columns = to_indices(solutions["indices"]);
  const Eigen::VectorXd values = to_vector(solutions["values"]);
  const Eigen::MatrixXd intercepts = to_matrix_xd(solutions["intercept"]);
  pcd::detail::Fitted fitted{{}, to_vector(solutions["lambdas"]), l1_ratio};
  for (Index k = 0; k < fitted.lambdas.size(); ++k) {
    fitted.models.push_back({{columns.begin() + starts[k], columns.begin() + starts[k + 1]},
                             {values.data() + starts[k], values.data() + starts[k + 1]},
                             intercepts.cols() == 1 ? intercepts(k) : 0});
    if (intercepts.cols() > 1) fitted.models.back().class_intercept = intercepts.row(k);
  }
  return fitted;
}

// Without a copy: leave-one-out has a row of scores for each row of X.
inline py::array give_away(Eigen::MatrixXd&& matrix) {
  auto owned = std::make_unique<Eigen::MatrixXd>(std::move(matrix));
  const py::capsule owner(owned.get(),
                          [](void* data) { delete static_cast<Eigen::MatrixXd*>(data); });
  const Eigen::MatrixXd& kept = *owned.release();
  return py::array_t<double, py::array::f_style>({kept.rows(), kept.cols()}, kept.data(), owner);
}

inline py::dict to_dict(pcd::detail::Selection&& selection, const pcd::detail::Counts& counts) {
  py::list candidates;
  for (pcd::Candidate& candidate : selection.candidates) {
    candidates.append(
        py::make_tuple(candidate.l1_ratio, candidate.gamma, to_array(candidate.lambdas),
                       to_array(candidate.mean), to_array(candidate.se),
                       give_away(std::move(candidate.fold_scores)), to_array(candidate.n_nonzero)));
  }
  const auto& [winner, index_min, index_1se] = selection.choice;
  const auto& [count, gap, lambda, separated, separating] = selection.convergence;
  py::list omissions;
  for (const auto& [fold, is_whole, lack, features] : selection.omissions) {
    omissions.append(py::make_tuple(fold, is_whole, lack, to_array(features)));
  }
  py::dict result;
  result["path"] = to_dict(std::move(selection.path), counts);
  result["candidates"] = candidates;
  result["choice"] = py::make_tuple(winner, index_min, index_1se);
  const pcd::detail::Indices features(separating.begin(), separating.end());
  result["shortfall"] = py::make_tuple(count, gap, lambda, separated, to_array(features));
  result["omissions"] = omissions;
  result["is_pooled"] = selection.is_pooled;
  result["is_improving"] = selection.is_improving;
  return result;
}

}  // namespace bindings
