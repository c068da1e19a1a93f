// Whole linear predictors, as a family's loss takes them.
#pragma once

#include <algorithm>
#include <functional>

#include "pcd/base/tuning.hpp"
#include "pcd/matrix/predictor.hpp"

namespace pcd::detail {

// A link has a row for each row of X and a column for each class, and includes the offset. It is
// zero outside the chosen rows.
class LinearPredictors {
 public:
  using Visit = std::function<void(Index model, const MatrixXd& link)>;

  LinearPredictors(const Matrix& x, const Indices& rows, const Vector& offset, Index classes,
                   Context& context)
      : features_(x.cols),
        offset_(offset),
        predictor_(x, rows, context),
        link_(MatrixXd::Zero(x.rows, classes)) {}

  void for_each(const Models& models, const Visit& visit) {
    const Indices& rows = predictor_.rows();
    const Index classes = link_.cols();
    const Index batch = std::max<Index>(1, kMostHeldPredictions / (length(rows) * classes));
    for (Index first = 0; first < length(models); first += batch) {
      const Index count = (std::min)(batch, length(models) - first);
      Models parts;
      for (Index m = first; m < first + count; ++m) split_by_class(models[m], parts);
      MatrixXd held(length(rows), length(parts));
      predictor_.predict(parts, [&](Index part, Index top, const Predictor::Values& values) {
        std::copy_n(values.data(), values.size(), &held(top, part));
      });
      for (Index m = 0; m < count; ++m) {
        for (Index c = 0; c < classes; ++c) {
          for (Index i = 0; i < length(rows); ++i) {
            const Index at = c * link_.rows() + rows[i];
            link_(at) = held(i, m * classes + c) + (offset_.size() > 0 ? offset_[at] : 0);
          }
        }
        visit(first + m, link_);
      }
    }
  }

  // Valid until the next call.
  const MatrixXd& of(const LinearModel& model) {
    for_each({model}, [](Index /*model*/, const MatrixXd& /*link*/) {});
    return link_;
  }

 private:
  void split_by_class(const LinearModel& model, Models& parts) const {
    for (Index c = 0, e = 0; c < link_.cols(); ++c) {
      LinearModel& part = parts.emplace_back();
      part.intercept =
          model.class_intercept.size() > 0 ? model.class_intercept[c] : model.intercept;
      for (; e < length(model.columns) && model.columns[e] < (c + 1) * features_; ++e) {
        part.columns.push_back(model.columns[e] - c * features_);
        part.values.push_back(model.values[e]);
      }
    }
  }

  Index features_;
  const Vector& offset_;
  Predictor predictor_;
  MatrixXd link_;
};

}  // namespace pcd::detail
