// Scores linear predictors against y, by one metric of one family. It needs no X.
#pragma once

#include <algorithm>
#include <functional>
#include <memory>
#include <string>
#include <utility>
#include <vector>

#include "pcd/problem/objective.hpp"
#include "pcd/selection/scoring/concordance.hpp"
#include "pcd/selection/scoring/folds.hpp"
#include "pcd/selection/scoring/metrics.hpp"

namespace pcd::detail {

class LinkScorer {
 public:
  // A link has a row for each row of y, and a column for each class.
  using Measure = std::function<double(const MatrixXd& link)>;

  // `labels` are a classifier's, ascending, and `class_names` are how messages show them.
  LinkScorer(const MatrixXd& y, const Options& options, Metric metric, Vector labels,
             std::vector<std::string> class_names)
      : y_(y),
        options_(options),
        family_(record_of(options.family)),
        metric_(metric),
        labels_(std::move(labels)),
        classes_(family_.has_class_axis() ? labels_.size() : 1),
        weight_(weights_of(options, y.rows())),
        class_names_(std::move(class_names)) {}

  const Vector& weight() const { return weight_; }

  // The rows' weights, summing to one.
  Vector shares(const Indices& rows) const {
    Vector share(length(rows));
    for (Index i = 0; i < length(rows); ++i) share[i] = weight()[rows[i]];
    share /= share.size() > 0 ? share.maxCoeff() : 1;
    return share / share.sum();
  }

  // What a fit on rows of these weights would lack, such as "with an event"; or else empty. A
  // multinomial fit needs only two of its classes.
  std::string lack_for_fit(const Vector& counted) const {
    if (counted.maxCoeff() == 0) return "of positive weight";
    const Indices absent = absent_classes(counted);
    if (!absent.empty() && labels_.size() - length(absent) < 2) return describe_class(absent[0]);
    // A survival model has a baseline in place of an intercept.
    if (family_.positive_row == nullptr || !(options_.fit_intercept || family_.is_survival()))
      return "";
    if ((counted.array() > 0 && y_.col(y_.cols() - 1).array() > 0).any()) return "";
    return std::string("with ") + family_.positive_row;
  }

  // The same for a score on the rows.
  std::string lack_for_score(const Indices& rows) const {
    const auto has_weight = [&](Index row) { return weight()[row] > 0; };
    if (std::none_of(rows.begin(), rows.end(), has_weight)) return "of positive weight";
    if (metric_ != Metric::auc && !family_.is_survival()) return "";
    std::string lack = lack_for_fit(Fold::weight_on(rows, weight()));
    if (!lack.empty() || metric_ != Metric::concordance || ranking(rows).has_pairs()) return lack;
    return "that outlives another's event, to make a comparable pair";
  }

  Indices absent_classes(const Vector& counted) const {
    std::vector<bool> is_present(labels_.size());
    for (Index i = 0; i < counted.size() && labels_.size() > 0; ++i) {
      if (counted[i] > 0) is_present[class_of(i)] = true;
    }
    Indices absent;
    for (Index c = 0; c < labels_.size(); ++c) {
      if (!is_present[c]) absent.push_back(c);
    }
    return absent;
  }

  Index classes() const { return classes_; }
  std::string describe_class(Index c) const {
    return "of class " + (c < length(class_names_) ? class_names_[c] : text(labels_[c]));
  }

  Index class_of(Index row) const {
    const double* first = labels_.data();
    return std::lower_bound(first, first + labels_.size(), y_(row)) - first;
  }

  // `link` has the row's linear predictors, and is overwritten.
  double score_row(Index row, double* link) const {
    const double y = labels_.size() > 0 ? real(class_of(row)) : y_(row);
    return row_score(metric_, family_, y, link, classes_);
  }

  // The score on these rows alone, which must have positive weights. It refers to this object.
  Measure measure_on(const Indices& rows) const {
    if (ranks_rows(metric_)) {
      return [rows, concordance = ranking(rows)](const MatrixXd& link) {
        Vector risk(length(rows));
        for (Index i = 0; i < length(rows); ++i) risk[i] = link(rows[i]);
        return concordance(risk.data());
      };
    }
    if (family_.is_survival()) {
      const Vector counted = Fold::weight_on(rows, weight_ / weight_.maxCoeff());
      return deviance_per(counted.dot(y_.col(1)), counted);
    }
    return [this, rows, share = shares(rows)](const MatrixXd& link) {
      Vector values(length(rows));
      Vector own(classes_);
      for (Index i = 0; i < length(rows); ++i) {
        for (Index c = 0; c < classes_; ++c) own[c] = link(rows[i], c);
        values[i] = score_row(rows[i], own.data());
      }
      return share.dot(values);
    };
  }

 protected:
  // For the AUC, the positive rows are events that the negative ones outlive.
  Concordance ranking(const Indices& rows) const {
    const Vector share = shares(rows);
    std::vector<Concordance::Row> outcomes;
    outcomes.reserve(rows.size());
    for (Index i = 0; i < length(rows); ++i) {
      const Index row = rows[i];
      outcomes.push_back({options_.strata.size() > 0 ? options_.strata[row] : 0,
                          family_.is_survival() ? y_(row, 0) : 0,
                          family_.is_survival() ? y_(row, 1) == 1 : y_(row) == labels_[1],
                          share[i]});
    }
    return Concordance(std::move(outcomes));
  }

  // The total deviance of rows with these weights, over a weight of events.
  Measure deviance_per(double events, const Vector& counted) const {
    const std::shared_ptr<Loss> loss = Families::make_loss({y_, counted, options_});
    return [loss, factor = 2 * counted.sum() / events](const MatrixXd& link) {
      return factor * loss->evaluate(link);
    };
  }

  const MatrixXd& y_;
  const Options& options_;
  const FamilyRecord& family_;
  Metric metric_;
  Vector labels_;
  Index classes_;

 private:
  Vector weight_;
  std::vector<std::string> class_names_;
};

}  // namespace pcd::detail
