// Scores models on held-out rows, by one metric of one family.
#pragma once

#include <algorithm>
#include <functional>
#include <memory>
#include <string>
#include <utility>
#include <vector>

#include "pcd/selection/scoring/concordance.hpp"
#include "pcd/selection/scoring/folds.hpp"
#include "pcd/selection/scoring/linear_predictors.hpp"
#include "pcd/selection/scoring/scores.hpp"
#include "pcd/selection/search.hpp"

namespace pcd::detail {

class Scorer {
 public:
  // Checks the data as a fit on all the rows would, so that no fold is blamed for its faults.
  Scorer(const Matrix& x, const MatrixXd& y, const Options& options, const Search& search)
      : x_(x),
        y_(y),
        options_(options),
        family_(record_of(options.family)),
        metric_(search.metric),
        class_names_(search.class_names) {
    validate(x, y, options);
    validate(metric_, family_);
    if (family_.is_least_squares()) {
      squared_ = squared_error(y, options);
      return;
    }
    squared_.weight = weights_of(options, y.rows());
    const std::unique_ptr<Loss> loss = make_loss(y, options);
    validate(options, x, classes_ = loss->classes);
    labels_ = loss->labels;
    if (options.fit_intercept) loss->guess_intercept(MatrixXd::Zero(y.rows(), classes_));
  }

  const Vector& weight() const { return squared_.weight; }
  const Quadratic& squared() const { return squared_; }  // with no target unless Gaussian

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

  // The rows without any one of which the rest could not be fitted, and what it would then lack.
  std::vector<std::pair<Index, std::string>> indispensable_rows() const {
    std::vector<std::pair<Index, std::string>> found;
    for (const bool is_positive : {false, true}) {
      Indices rows;
      for (Index i = 0; i < y_.rows() && rows.size() < 2; ++i) {
        const double threshold = labels_.size() > 0 ? labels_[0] : 0;
        if (weight()[i] > 0 && (y_(i) > threshold) == is_positive) rows.push_back(i);
      }
      if (rows.size() != 1) continue;
      std::string lack = lack_for_fit(Fold{{}, rows}.training_weight(weight()));
      if (!lack.empty()) found.emplace_back(rows[0], std::move(lack));
    }
    return found;
  }

  // Each fold's part in the mean: the weight of its test rows or, for Cox's deviance, its events.
  Vector fold_weights(const Folds& folds) const {
    const double largest = weight().maxCoeff();
    const bool by_events = family_.is_survival() && metric_ == Metric::deviance;
    Vector totals = Vector::Zero(length(folds));
    for (Index f = 0; f < length(folds); ++f) {
      for (const Index row : folds[f].test) {
        totals[f] += weight()[row] / largest * (by_events ? y_(row, 1) : 1);
      }
    }
    return totals;
  }

  // Each model's score on the fold's test rows.
  Vector test(const Fold& fold, const Models& models, Context& context) const {
    if (family_.is_least_squares()) {
      return mean_scores(x_, squared_, fold.test, models, metric_, context);
    }
    if (family_.is_survival() && metric_ == Metric::deviance)
      return added_deviances(fold, models, context);
    Indices rows = fold.test;
    rows.erase(std::remove_if(rows.begin(), rows.end(), [&](Index i) { return weight()[i] == 0; }),
               rows.end());
    const Concordance concordance = ranking(ranks_rows(metric_) ? rows : Indices());
    const Vector share = shares(rows);
    Vector values(length(rows));
    Vector own(classes_);
    return each(rows, models, context, [&](const MatrixXd& link) {
      for (Index i = 0; i < length(rows); ++i) {
        for (Index c = 0; c < classes_; ++c) own[c] = link(rows[i], c);
        values[i] = ranks_rows(metric_) ? own[0] : score_row(rows[i], own.data());
      }
      return ranks_rows(metric_) ? concordance(values.data()) : share.dot(values);
    });
  }

  // The test rows' linear predictors, with a column for each model. They are measured from the mean
  // over the training rows, so that those of different folds can be ranked together.
  MatrixXd held_out_links(const Fold& fold, const Models& models, Context& context) const {
    const Vector training = fold.training_weight(weight() / weight().maxCoeff());
    MatrixXd links(length(fold.test), length(models));
    const Indices rows = weighted_rows(weight());
    const Vector none;
    LinearPredictors(x_, rows, none, 1, context)
        .for_each(models, [&](Index m, const MatrixXd& link) {
          // About one of the rows, so that a model with no features ties them all exactly.
          const double origin = link(rows[0]);
          const double mean =
              training.dot((link.col(0).array() - origin).matrix()) / training.sum();
          for (Index i = 0; i < links.rows(); ++i) {
            const Index row = fold.test[i];
            links(i, m) =
                link(row) - origin - mean + (options_.offset.size() > 0 ? options_.offset[row] : 0);
          }
        });
    return links;
  }

  // Each model's score on those of several folds, one after another.
  Vector rank_pooled(const Indices& rows, const MatrixXd& links) const {
    const Concordance concordance = ranking(rows);
    Vector scores(links.cols());
    for (Index m = 0; m < links.cols(); ++m) scores[m] = concordance(links.col(m).data());
    return scores;
  }

  // `link` has the row's linear predictors, and is overwritten.
  double score_row(Index row, double* link) const {
    const double y = labels_.size() > 0 ? real(class_of(row)) : y_(row);
    return row_score(metric_, family_, y, link, classes_);
  }

 private:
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

  // A few rows make poor risk sets of their own. So they are scored by what they add to the
  // deviance of the training rows (Verweij and van Houwelingen, 1993), for each of their events.
  Vector added_deviances(const Fold& fold, const Models& models, Context& context) const {
    const Vector scaled = weight() / weight().maxCoeff();
    const Vector training = fold.training_weight(scaled);
    const Vector test = fold.test_weight(scaled);
    const Vector both = training + test;
    const std::unique_ptr<Loss> with = Families::make_loss({y_, both, options_});
    const std::unique_ptr<Loss> without = Families::make_loss({y_, training, options_});
    const double events = test.dot(y_.col(1));
    const double more = 2 * both.sum() / events;
    const double less = 2 * training.sum() / events;
    return each(weighted_rows(both), models, context, [&](const MatrixXd& link) {
      return more * with->evaluate(link) - less * without->evaluate(link);
    });
  }

  Vector each(const Indices& rows, const Models& models, Context& context,
              const std::function<double(const MatrixXd& link)>& measure) const {
    Vector scores(length(models));
    LinearPredictors(x_, rows, options_.offset, classes_, context)
        .for_each(models, [&](Index m, const MatrixXd& link) {
          scores[m] = measure(link);
          context.poll();
        });
    return scores;
  }

  const Matrix& x_;
  const MatrixXd& y_;
  const Options& options_;
  const FamilyRecord& family_;
  Metric metric_;
  const std::vector<std::string>& class_names_;
  Quadratic squared_;
  Index classes_ = 1;
  Vector labels_;
};

}  // namespace pcd::detail
