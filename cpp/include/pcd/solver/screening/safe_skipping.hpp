// The residuals of a batch lie near a line of few pieces. If one is within e of the segment between
// two others, no unit column's product with it can pass the extremes of theirs by more than e. So a
// pass over X needs only the knots of that line.
#pragma once

#include <algorithm>
#include <cmath>
#include <utility>

#include "pcd/matrix/matrix.hpp"

namespace pcd::detail {

// Appends the knots that are needed in (first, last] to keep e within `leeway`, and returns the
// largest e. The columns of `duals` are states of `columns`.
inline double choose_knots(const Columns& columns, const MatrixXd& duals, Index first, Index last,
                           double leeway, Indices& knots) {
  if (first == last) return 0;
  const Vector chord = duals.col(last) - duals.col(first);
  const double squared_chord = chord.squaredNorm();
  std::pair<double, Index> farthest{0, first};
  for (Index k = first + 1; k < last; ++k) {
    const Vector offset = duals.col(k) - duals.col(first);
    const double along = squared_chord > 0 ? offset.dot(chord) / squared_chord : 0;
    const double distance =
        std::sqrt(columns.squared_norm(offset - std::clamp(along, 0.0, 1.0) * chord));
    farthest = (std::max)(farthest, {distance, k});
  }
  if (farthest.first <= leeway) {
    knots.push_back(last);
    return farthest.first;
  }
  const double before = choose_knots(columns, duals, first, farthest.second, leeway, knots);
  return (std::max)(before, choose_knots(columns, duals, farthest.second, last, leeway, knots));
}

}  // namespace pcd::detail
