// Scores models on held-out rows, by one metric of one family.
#pragma once

#include <algorithm>
#include <memory>
#include <string>
#include <utility>
#include <vector>

#include "pcd/selection/scoring/folds.hpp"
#include "pcd/selection/scoring/linear_predictors.hpp"
#include "pcd/selection/scoring/link_scorer.hpp"
#include "pcd/selection/scoring/scores.hpp"
#include "pcd/selection/search.hpp"

namespace pcd::detail {

class Scorer : public LinkScorer {
 public:
  Scorer(const Matrix& x, const MatrixXd& y, const Options& options, const Search& search)
      : LinkScorer(y, options, search.metric, checked_labels(x, y, options, search.metric),
                   search.class_names),
        x_(x),
        squared_(family_.is_least_squares() ? squared_error(y, options) : Quadratic()) {}

  const Quadratic& squared() const { return squared_; }  // empty unless Gaussian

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
    return each(rows, models, context, measure_on(rows));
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

 private:
  // Checks the data as a fit on all the rows would, so that no fold is blamed for its faults.
  static Vector checked_labels(const Matrix& x, const MatrixXd& y, const Options& options,
                               Metric metric) {
    const FamilyRecord& family = record_of(options.family);
    validate(x, y, options);
    validate(metric, family);
    if (family.is_least_squares()) return {};
    const std::unique_ptr<Loss> loss = make_loss(y, options);
    validate(options, x, loss->classes);
    if (options.fit_intercept) loss->guess_intercept(MatrixXd::Zero(y.rows(), loss->classes));
    return loss->labels;
  }

  // A few rows make poor risk sets of their own. So they are scored by what they add to the
  // deviance of the training rows (Verweij and van Houwelingen, 1993), for each of their events.
  Vector added_deviances(const Fold& fold, const Models& models, Context& context) const {
    const Vector scaled = weight() / weight().maxCoeff();
    const Vector training = fold.training_weight(scaled);
    const Vector test = fold.test_weight(scaled);
    const Vector both = training + test;
    const double events = test.dot(y_.col(1));
    const Measure with = deviance_per(events, both);
    const Measure without = deviance_per(events, training);
    return each(weighted_rows(both), models, context,
                [&](const MatrixXd& link) { return with(link) - without(link); });
  }

  Vector each(const Indices& rows, const Models& models, Context& context,
              const Measure& measure) const {
    Vector scores(length(models));
    LinearPredictors(x_, rows, options_.offset, classes_, context)
        .for_each(models, [&](Index m, const MatrixXd& link) {
          scores[m] = measure(link);
          context.poll();
        });
    return scores;
  }

  const Matrix& x_;
  Quadratic squared_;
};

}  // namespace pcd::detail
