// Puts each row in a fold, by its label or at random.
#pragma once

#include <algorithm>
#include <tuple>
#include <variant>

#include "pcd/base/random.hpp"
#include "pcd/problem/objective.hpp"
#include "pcd/problem/validation.hpp"
#include "pcd/selection/scoring/folds.hpp"

namespace pcd::detail {

// The rank of each item in the order of key(item).
template <class Key>
Indices ranks_by(Index count, const Key& key) {
  Indices order = first_indices(count);
  std::sort(order.begin(), order.end(), [&](Index a, Index b) { return key(a) < key(b); });
  Indices ranks(count);
  for (Index rank = 0; rank < count; ++rank) ranks[order[rank]] = rank;
  return ranks;
}

inline Index count_labels(const Indices& labels) {
  return 1 + *std::max_element(labels.begin(), labels.end());
}

// The fold of each row. Rows belong to units, which stay whole and are taken in turn by their
// shuffled `places`. If the rows have `kinds`, such as classes, units are first sorted by their
// rarest kind and how much of it they have, so that each fold gets its share.
inline Indices assign_folds(Indices places, const Indices& units, const Indices& kinds,
                            Index n_folds) {
  if (!kinds.empty()) {
    Indices sizes(count_labels(kinds));
    for (const Index kind : kinds) ++sizes[kind];
    const Indices rarity =
        ranks_by(length(sizes), [&](Index kind) { return std::pair(sizes[kind], kind); });
    Indices rarest(places.size(), length(sizes));
    Indices held(places.size());
    for (Index i = 0; i < length(units); ++i)
      rarest[units[i]] = (std::min)(rarest[units[i]], rarity[kinds[i]]);
    for (Index i = 0; i < length(units); ++i)
      held[units[i]] += Index{rarity[kinds[i]] == rarest[units[i]]};
    places = ranks_by(length(places),
                      [&](Index u) { return std::tuple(rarest[u], -held[u], places[u]); });
  }
  Indices folds = units;
  for (Index& unit : folds) unit = places[unit] % n_folds;
  return folds;
}

// For each of the rows, the rank of its label among theirs.
inline Indices rank_labels(const Vector& labels, const Indices& rows, const char* name,
                           const Matrix& x) {
  require_length(labels, name, x.rows, x);
  require_each(labels, name, "finite", "row", is_finite);
  std::vector<double> distinct;
  distinct.reserve(rows.size());
  for (const Index row : rows) distinct.push_back(labels[row]);
  std::sort(distinct.begin(), distinct.end());
  distinct.erase(std::unique(distinct.begin(), distinct.end()), distinct.end());
  Indices ranks = rows;
  for (Index& row : ranks)
    row = std::lower_bound(distinct.begin(), distinct.end(), labels[row]) - distinct.begin();
  return ranks;
}

// For a number of folds or for labels. Rows of weight 0 are split as if they had been dropped.
inline Folds make_folds(const Matrix& x, const MatrixXd& y, const CVOptions& options) {
  validate(x, y, options);
  const Indices rows = weighted_rows(weights_of(options, x.rows));
  Indices labels;
  if (const auto* given = std::get_if<Vector>(&options.cv)) {
    labels = rank_labels(*given, rows, "cv", x);
  } else {
    const bool has_groups = options.groups.size() > 0;
    const Indices units =
        has_groups ? rank_labels(options.groups, rows, "groups", x) : first_indices(length(rows));
    const Index n_folds = std::get<Index>(options.cv);
    Indices places = first_indices(count_labels(units));
    require(n_folds >= 2 && n_folds <= length(places), "cv must be from 2 to the number of ",
            has_groups ? "groups" : "rows", " of positive weight, ", places.size(), ", but is ",
            n_folds);
    Random(options.seed).shuffle(places);
    const bool has_kinds = record_of(options.family).response != Response::numbers;
    const Indices kinds = has_kinds ? rank_labels(y.col(y.cols() - 1), rows, "y", x) : Indices();
    labels = assign_folds(std::move(places), units, kinds, n_folds);
  }
  Folds folds(count_labels(labels));
  for (Index i = 0; i < length(rows); ++i) folds[labels[i]].test.push_back(rows[i]);
  return folds;
}

}  // namespace pcd::detail
