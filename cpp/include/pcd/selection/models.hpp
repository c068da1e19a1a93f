// Solutions one by one, as model selection handles them.
#pragma once

#include <algorithm>
#include <vector>

#include "pcd/matrix/linear_model.hpp"
#include "pcd/problem/problem.hpp"
#include "pcd/results.hpp"

namespace pcd::detail {

inline LinearModel model_at(const Path& path, Index k) {
  const Index begin = path.sparse_coef.outerIndexPtr()[k];
  const Index end = path.sparse_coef.outerIndexPtr()[k + 1];
  const Index* columns = path.sparse_coef.innerIndexPtr();
  const double* values = path.sparse_coef.valuePtr();
  LinearModel model{
      {columns + begin, columns + end}, {values + begin, values + end}, path.intercept[k]};
  if (record_of(path.family).has_class_axis()) model.class_intercept = path.class_intercept.row(k);
  return model;
}

inline Models models_of(const Path& path) {
  Models models;
  for (Index k = 0; k < path.size(); ++k) models.push_back(model_at(path, k));
  return models;
}

// The features that are nonzero in any class, ascending.
inline Indices support_of(const LinearModel& model, Index features) {
  Indices support = model.columns;
  if (model.class_intercept.size() == 0) return support;
  for (Index& column : support) column %= features;
  std::sort(support.begin(), support.end());
  support.erase(std::unique(support.begin(), support.end()), support.end());
  return support;
}

inline Eigen::Array<Index, Eigen::Dynamic, 1> count_nonzero(const Models& models, Index features) {
  Eigen::Array<Index, Eigen::Dynamic, 1> counts(length(models));
  for (Index k = 0; k < counts.size(); ++k) counts[k] = length(support_of(models[k], features));
  return counts;
}

// Solutions that an earlier call returned.
struct Fitted {
  Models models;
  Vector lambdas;
  double l1_ratio = 1;
};

inline void validate(const Fitted& fitted, const Problem& problem) {
  for (const LinearModel& model : fitted.models) {
    require(std::max<Index>(model.class_intercept.size(), 1) == problem.classes(),
            "y does not have the classes of the model");
    for (const Index column : model.columns) {
      require(column >= 0 && column < problem.penalties.size(), "the model uses column ", column,
              ", but X has ", problem.features, " columns");
    }
  }
}

}  // namespace pcd::detail
