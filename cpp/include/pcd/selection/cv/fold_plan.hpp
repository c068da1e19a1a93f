// What to do with the folds of a small study, some of which lack a class or an event.
#pragma once

#include <algorithm>
#include <string>
#include <utility>
#include <vector>

#include "pcd/selection/scoring/scorer.hpp"
#include "pcd/selection/search.hpp"

namespace pcd::detail {

// A fold that cannot be fitted, or scored alone, is left out of the mean. If that would leave fewer
// than two to rank rows, their held-out predictions are pooled instead. A multinomial fold is
// fitted and scored on the classes that its training rows have.
class FoldPlan {
 public:
  FoldPlan(Folds given, const Scorer& scorer, Metric metric)
      : folds(std::move(given)), absent_(folds.size()) {
    validate(folds, scorer.weight());
    Indices fitted;
    for (Index f = 0; f < length(folds); ++f) {
      const Vector training = folds[f].training_weight(scorer.weight());
      if (omit(f, "training row ", scorer.lack_for_fit(training))) continue;
      fitted.push_back(f);
      if (scorer.classes() > 1) drop_absent_classes(f, scorer, training);
    }
    const std::vector<Omission> unfitted = omissions;
    for (const Index f : fitted) {
      if (!omit(f, "test row ", scorer.lack_for_score(folds[f].test))) used.push_back(f);
    }
    is_pooled = ranks_rows(metric) && used.size() < 2 && fitted.size() >= 2 &&
                scorer.lack_for_score(test_rows(fitted)).empty();
    if (is_pooled) {
      used = std::move(fitted);
      omissions = unfitted;
    }
    if (!used.empty()) return;
    const Omission& first = *std::find_if(omissions.begin(), omissions.end(),
                                          [](const Omission& each) { return each.is_whole; });
    require(false, "fold ", first.fold, " of cv has no ", first.lack,
            folds.size() > 1 ? ", and no other fold can be both fitted and scored" : "");
  }

  Folds folds;
  Indices used;
  std::vector<Omission> omissions;
  bool is_pooled = false;

  Indices test_rows(const Indices& chosen) const {
    Indices rows;
    for (const Index f : chosen)
      rows.insert(rows.end(), folds[f].test.begin(), folds[f].test.end());
    return rows;
  }

  // The options of the fit on a fold's training rows.
  Options training_options(Index fold, Options options, const Scorer& scorer) const {
    options.sample_weight = folds[fold].training_weight(scorer.weight());
    options.max_nonzero.reset();
    if (options.solver) options.solver->trace = false;
    if (absent_[fold].empty()) return options;
    const Indices present = present_classes(fold, scorer.classes());
    for (Vector* by_class : {&options.offset, &options.start}) {
      const Index size = by_class->size() / scorer.classes();
      Vector kept(size * length(present));
      for (Index c = 0; c < length(present); ++c) {
        kept.segment(c * size, size) = by_class->segment(present[c] * size, size);
      }
      *by_class = std::move(kept);
    }
    return options;
  }

  // A fold's models with a place for every class, in which the absent have no probability.
  Models with_all_classes(Index fold, Models models, Index features) const {
    if (absent_[fold].empty()) return models;
    const Index classes = models[0].class_intercept.size() + length(absent_[fold]);
    const Indices present = present_classes(fold, classes);
    for (LinearModel& model : models) {
      for (Index& j : model.columns) j = present[j / features] * features + j % features;
      const Vector own =
          std::exchange(model.class_intercept, Vector::Constant(classes, -kInfinity));
      for (Index c = 0; c < own.size(); ++c) model.class_intercept[present[c]] = own[c];
    }
    return models;
  }

 private:
  bool omit(Index fold, const char* role, const std::string& lack) {
    if (!lack.empty()) omissions.push_back({fold, true, role + lack});
    return !lack.empty();
  }

  bool is_absent(Index fold, Index c) const {
    return std::binary_search(absent_[fold].begin(), absent_[fold].end(), c);
  }

  Indices present_classes(Index fold, Index classes) const {
    Indices present;
    for (Index c = 0; c < classes; ++c) {
      if (!is_absent(fold, c)) present.push_back(c);
    }
    return present;
  }

  // Their rows would have an infinite deviance at every lambda.
  void drop_absent_classes(Index f, const Scorer& scorer, const Vector& training) {
    absent_[f] = scorer.absent_classes(training);
    if (absent_[f].empty()) return;
    omissions.push_back({f, false, "training row " + scorer.describe_class(absent_[f][0])});
    Fold& fold = folds[f];
    if (!fold.train) fold.train = weighted_rows(training);
    const auto is_dropped = [&](Index row) { return is_absent(f, scorer.class_of(row)); };
    fold.test.erase(std::remove_if(fold.test.begin(), fold.test.end(), is_dropped),
                    fold.test.end());
  }

  std::vector<Indices> absent_;  // the classes that each fold's training rows lack
};

}  // namespace pcd::detail
