// Who is at risk at each event: one sort, after which every sum over the risk sets takes O(n).
#pragma once

#include <algorithm>
#include <cstdint>
#include <tuple>
#include <vector>

#include "pcd/base/errors.hpp"
#include "pcd/loss/loss.hpp"
#include "pcd/options.hpp"

namespace pcd::detail {

// That the second column of y is 0 or 1, with advice that suits what it holds instead.
inline void require_events(const MatrixXd& y) {
  const auto holds_only = [&](Index column, double low) {
    return (y.col(column).array() == low || y.col(column).array() == low + 1).all();
  };
  if (holds_only(1, 0)) return;
  const char* advice = "the columns are time, then event, with 1 for an event and 0 for censoring";
  if (holds_only(1, 1) && !holds_only(0, 0)) {
    advice = "if 2 is an event and 1 is censoring, as in R, pass status == 2";
  }
  for (Index i = 0; i < y.rows(); ++i) {
    require(y(i, 1) == 0 || y(i, 1) == 1, "y's event column must be 0 or 1, but is ", y(i, 1),
            " at row ", i, "; ", advice);
  }
}

// Rows stand at places: by stratum, from the latest time back, and events after the rows censored
// with them. A risk set is then a prefix of its stratum. Rows in no risk set have no place.
//
// Running sums are multiplied by a "carry" on entering each place. It is 0 where a stratum starts,
// and otherwise 1, unless the unit of the values changes there.
class RiskSets {
 public:
  // The events at one time, at places [first, end). The rows from `begin` on join the risk set.
  struct Group {
    Index begin;
    Index first;
    Index end;
  };

  // A denominator of the partial likelihood: the sum over the risk set, less `removed` of the
  // group's events. Breslow has one for each group, and Efron one for each event.
  struct Term {
    Index first;
    Index last;
    double removed;
  };

  RiskSets(const MatrixXd& y, const Vector& share, const Vector& strata, Ties ties) {
    std::vector<std::tuple<double, double, double, Index>> keys;
    require_events(y);
    for (Index i = 0; i < y.rows(); ++i) {
      if (share[i] > 0) keys.emplace_back(strata.size() > 0 ? strata[i] : 0, -y(i, 0), y(i, 1), i);
    }
    std::sort(keys.begin(), keys.end());
    std::vector<double> carries;
    std::vector<double> masses;
    Index begin = 0;
    for (Index k = 0, next = 0; k < length(keys); k = next) {
      const auto [stratum, time, event, row] = keys[k];
      const auto tied = std::make_tuple(stratum, time, event, y.rows());
      const bool is_first = k == 0 || std::get<0>(keys[k - 1]) != stratum;
      if (is_first) rows.resize(begin);
      carries.resize(rows.size());
      const Index first = length(rows);
      double total = 0;
      for (next = k; next < length(keys) && keys[next] < tied; ++next) {
        total += share[rows.emplace_back(std::get<3>(keys[next]))];
        carries.push_back(is_first && next == k ? 0 : 1);
      }
      if (event == 0) continue;
      groups.push_back({begin, first, length(rows)});
      begin = length(rows);
      const Index count = ties == Ties::efron ? next - k : 1;
      for (Index t = 0; t < count; ++t) {
        terms.push_back({first, begin - 1, real(t) / real(count)});
        masses.push_back(total / real(count));
      }
    }
    require(!groups.empty(), "y has no events among the rows of positive weight");
    rows.resize(begin);
    starts = Array::Map(carries.data(), begin);
    mass = Array::Map(masses.data(), length(masses));
  }

  Indices rows;  // at each place
  Array starts;  // the carries, while the unit never changes
  std::vector<Group> groups;
  std::vector<Term> terms;
  Array mass;  // each term's share of the weight

  Index size() const { return length(rows); }

  // Entry k + 1 is the running sum up to place k, and entry 0 is zero.
  template <class Value>
  Array accumulate(const Array& carry, const Value& value) const {
    Array sums(size() + 1);
    sums[0] = 0;
    scan(0, 1, carry.data(), value, [&](Index k, double sum) { sums[k + 1] = sum; });
    return sums;
  }

  // Each term's sum, from the running sums.
  Array by_term(const Array& carry, const Array& sums) const {
    Array out(length(terms));
    for (Index t = 0; t < out.size(); ++t) {
      const auto [first, last, removed] = terms[t];
      out[t] = (1 - removed) * sums[last + 1] + removed * carry[first] * sums[first];
    }
    return out;
  }

  // The transpose of the two: calls take(place, the sum over the terms that count that place).
  template <class Take>
  void by_place(const Array& carry, const Array& values, const Take& take) const {
    Array steps = Array::Zero(size() + 1);
    for (Index t = 0; t < values.size(); ++t) {
      const auto [first, last, removed] = terms[t];
      steps[last + 1] += (1 - removed) * values[t];
      if (removed > 0) steps[first] += removed * carry[first] * values[t];
    }
    scan(size() - 1, -1, carry.data() + 1, [&](Index k) { return steps[k + 1]; }, take);
  }

 private:
  // Runs take(k, sum = carry[k] * sum + value(k)) over every place. Each sum waits for the last, so
  // it strides two places at a time.
  template <class Value, class Take>
  void scan(Index first, Index direction, const double* carry, const Value& value,
            const Take& take) const {
    double sum = value(first);
    take(first, sum);
    Index k = first + direction;
    for (Index pairs = (size() - 1) / 2; pairs > 0; --pairs, k += 2 * direction) {
      const Index next = k + direction;
      const double own = value(k);
      const double middle = carry[k] * sum + own;
      sum = (carry[next] * carry[k]) * sum + (carry[next] * own + value(next));
      take(k, middle);
      take(next, sum);
    }
    if (size() % 2 == 0) take(k, carry[k] * sum + value(k));
  }
};

}  // namespace pcd::detail
