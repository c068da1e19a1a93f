// Collects solutions into a compressed Path, in the user's units and order.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <map>
#include <set>
#include <tuple>
#include <utility>
#include <vector>

#include "pcd/base/huge_pages.hpp"
#include "pcd/base/tolerances.hpp"
#include "pcd/problem/problem.hpp"
#include "pcd/results.hpp"
#include "pcd/solver/coordinate_descent_solver.hpp"

namespace pcd::detail {

class Recorder {
 public:
  Recorder(const Problem& problem, const Options& options = {})
      : problem_(problem),
        is_tracing_(options.solver && options.solver->trace),
        is_used_(problem.features) {}

  // Starts the trace of the next solution, if one is wanted.
  CoordinateDescentSolver::Observer trace_from(const Coefficients& start) {
    if (!is_tracing_) return {};
    trace_ = {Vector::Zero(problem_.penalties.size()), {}, {}, {}};
    for (Index i = 0; i < length(start.columns); ++i) {
      trace_.start[start.columns[i]] = problem_.to_user(start.columns[i], start.values[i]);
    }
    return [this](Index column, double value, double objective) {
      require(++traced_ <= kMostTraced, "the trace has passed its limit of ", kMostTraced,
              " updates; lower max_iter, raise tol or turn the trace off");
      trace_.coordinate.push_back(column);
      trace_.value.push_back(problem_.to_user(column, value));
      trace_.objective.push_back(objective);
    };
  }

  Index size() const { return length(records_); }

  // About how many solutions there will be, so that their entries need not be moved.
  void expect(Index count) { expected_ = count; }

  // Keeps the standard deviations of these features, even if no solution uses them.
  void mark_used(const Indices& features) {
    for (const Index j : features) is_used_[j] = 1;
  }

  // `place` is the solution's position among the lambdas as the user gave them.
  void add(const Solution& solution, Index place) {
    const bool has_class_axis = problem_.family.has_class_axis();
    const Coefficients balanced = has_class_axis ? balance(solution) : Coefficients{};
    const Coefficients& own = has_class_axis ? balanced : solution.coefficients;
    Vector intercepts =
        Vector::Constant(problem_.classes(), problem_.scaled_loss ? 0 : problem_.rows.centre);
    if (problem_.scaled_loss && problem_.rows.centred) intercepts = solution.intercept;
    const Index begin = coef_.data().size();
    if (std::is_sorted(own.columns.begin(), own.columns.end())) {
      append(own, intercepts);
    } else {
      append(sorted(own), intercepts);
    }
    const Index end = coef_.data().size();
    records_.push_back({place, begin, end, solution.lambda, solution.certificate,
                        solution.iterations,
                        has_class_axis ? problem_.count_features(own.columns) : end - begin,
                        solution.converged && !solution.is_separated(), solution.is_separated(),
                        std::move(intercepts), solution.log_hazard, std::exchange(trace_, {})});
    for (const Index column : solution.separating) separating_.insert(column % problem_.features);
  }

  Path finish(double l1_ratio) && {
    sort_by_place();
    Path path = allocate();
    path.l1_ratio = l1_ratio;
    std::vector<double> absolute_gap;
    path.sparse_coef.resize(size(), problem_.penalties.size());
    path.sparse_coef.data().swap(coef_.data());
    Index* starts = path.sparse_coef.outerIndexPtr();
    const double null_loss = problem_.null_loss();
    for (Index k = 0; k < size(); ++k) {
      Record& record = records_[k];
      const Vector& intercepts = record.intercept;
      starts[k + 1] = starts[k] + record.end - record.begin;
      if (problem_.family.has_class_axis()) {
        path.class_intercept.row(k) = intercepts.array() - intercepts.mean();
      } else if (problem_.family.is_survival()) {
        path.baseline.log_hazard.row(k) =
            std::exchange(record.log_hazard, {}).array() + intercepts[0];
      } else {
        path.intercept[k] = intercepts[0];
      }
      path.lambdas[k] = record.lambda;
      path.gap[k] = record.certificate.gap();
      absolute_gap.push_back(path.gap[k] * record.certificate.scale());
      path.gap_kind.push_back(record.is_separated ? GapKind::estimate : record.certificate.kind);
      path.converged[k] = record.converged;
      path.separated[k] = record.is_separated;
      path.n_iter[k] = record.iterations;
      path.n_nonzero[k] = record.n_nonzero;
      path.deviance_ratio[k] =
          null_loss > 0 && path.n_nonzero[k] > 0 ? 1 - record.certificate.loss / null_loss : 0;
      if (is_tracing_) path.traces.push_back(std::move(record.trace));
    }
    path._diagnostics = diagnose();
    path._diagnostics.absolute_gap = std::move(absolute_gap);
    return path;
  }

 private:
  using SparseCoef = decltype(Path::sparse_coef);

  struct Record {
    Index place;
    Index begin;
    Index end;
    double lambda;
    Certificate certificate;
    Index iterations;
    Index n_nonzero;
    bool converged;
    bool is_separated;
    Vector intercept;
    Vector log_hazard;
    Trace trace;
  };

  static Coefficients sorted(const Coefficients& given) {
    std::vector<std::pair<Index, double>> entries(given.columns.size());
    for (Index i = 0; i < length(entries); ++i) entries[i] = {given.columns[i], given.values[i]};
    std::sort(entries.begin(), entries.end(),
              [](const auto& a, const auto& b) { return a.first < b.first; });
    Coefficients result = given;
    for (Index i = 0; i < length(entries); ++i) {
      std::tie(result.columns[i], result.values[i]) = entries[i];
    }
    return result;
  }

  // Stores the nonzeros of ascending columns, and takes their centres out of the intercepts.
  void append(const Coefficients& own, Vector& intercepts) {
    Index end = coef_.data().size();
    make_room(length(own.columns));
    Index* columns = coef_.innerIndexPtr();
    double* values = coef_.valuePtr();
    const Penalties& penalties = problem_.penalties;
    const Index p = problem_.features;
    const Index count = length(own.columns);
    for (Index c = 0, i = 0; c < intercepts.size(); ++c) {
      double intercept = intercepts[c];
      for (; i < count && own.columns[i] < (c + 1) * p; ++i) {
        const Index column = own.columns[i];
        const double value = penalties.to_user(column, own.values[i]);
        if (value == 0) continue;
        columns[end] = column;
        values[end++] = value;
        is_used_[column - c * p] = 1;
        intercept -= value * penalties.stats[column].centre();
      }
      intercepts[c] = intercept;
    }
    coef_.data().resize(end);
  }

  // Supports seldom shrink, and a ridge's never changes, so this is mostly asked once.
  void make_room(Index count) {
    auto& entries = coef_.data();
    if (entries.size() + count <= entries.allocatedSize()) return;
    const Index left = (std::max)(expected_ - size(), Index{1});
    entries.reserve((std::max)(entries.size(), count * left));
    const auto room = static_cast<std::size_t>(entries.allocatedSize());
    ask_for_huge_pages(entries.indexPtr(), room * sizeof(Index));
    ask_for_huge_pages(entries.valuePtr(), room * sizeof(double));
  }

  void sort_by_place() {
    const auto by_place = [](const Record& a, const Record& b) { return a.place < b.place; };
    if (std::is_sorted(records_.begin(), records_.end(), by_place)) return;
    std::sort(records_.begin(), records_.end(), by_place);
    SparseCoef moved;
    moved.resizeNonZeros(coef_.data().size());
    Index end = 0;
    for (const Record& record : records_) {
      const Index count = record.end - record.begin;
      std::copy_n(coef_.innerIndexPtr() + record.begin, count, moved.innerIndexPtr() + end);
      std::copy_n(coef_.valuePtr() + record.begin, count, moved.valuePtr() + end);
      end += count;
    }
    coef_.swap(moved);
  }

  Path allocate() const {
    Path path;
    path.family = problem_.kind;
    path.null_deviance = problem_.null_deviance();
    for (Vector* field : {&path.lambdas, &path.intercept, &path.gap, &path.deviance_ratio}) {
      field->setZero(size());
    }
    path.converged.resize(size());
    path.separated.resize(size());
    path.n_iter.resize(size());
    path.n_nonzero.resize(size());
    if (problem_.scaled_loss) path.classes = problem_.scaled_loss->loss().labels;
    if (problem_.family.has_class_axis()) path.class_intercept.resize(size(), problem_.classes());
    if (problem_.family.is_survival()) {
      const MatrixXd times = problem_.scaled_loss->loss().event_times();
      path.baseline = {times.col(0), times.col(1), MatrixXd(size(), times.rows())};
    }
    return path;
  }

  Diagnostics diagnose() const {
    Diagnostics result{
        {separating_.begin(), separating_.end()}, {0, kInfinity}, {0, 0}, {}, {}, {}};
    const Penalties& penalties = problem_.penalties;
    for (Index j = 0; j < problem_.features; ++j) {
      const double variance = penalties.stats[j].variance;
      if (is_used_[j] != 0) {
        result.used.push_back(j);
        result.sd.push_back(std::sqrt(variance));
      }
      if (variance >= result.narrowest.sd && variance <= result.widest.sd) continue;
      if (variance == 0 || penalties.factor[j] == 0 || !penalties.is_usable(j)) continue;
      if (variance < result.narrowest.sd) result.narrowest = {j, variance};
      if (variance > result.widest.sd) result.widest = {j, variance};
    }
    for (auto* spread : {&result.narrowest, &result.widest}) spread->sd = std::sqrt(spread->sd);
    return result;
  }

  // Where neither a penalty nor a bound settles a feature's level over the classes, its
  // coefficients are made to sum to zero.
  Coefficients balance(const Solution& solution) const {
    const auto& [columns, values] = solution.coefficients;
    const Index p = problem_.features;
    std::map<Index, Vector> free;
    Coefficients result;
    for (Index i = 0; i < length(columns); ++i) {
      const Penalty penalty = problem_.penalties[columns[i]];
      if ((solution.lambda == 0 || !penalty.is_penalized()) && penalty.bounds.low == -kInfinity &&
          penalty.bounds.high == kInfinity) {
        free.try_emplace(columns[i] % p, Vector::Zero(problem_.classes()))
            .first->second[columns[i] / p] = values[i];
      } else {
        result.columns.push_back(columns[i]);
        result.values.push_back(values[i]);
      }
    }
    for (const auto& [feature, each] : free) {
      for (Index c = 0; c < each.size(); ++c) {
        result.columns.push_back(c * p + feature);
        result.values.push_back(each[c] - each.mean());
      }
    }
    return result;
  }

  const Problem& problem_;
  bool is_tracing_;
  std::vector<std::int32_t> is_used_;  // by feature; a store to a byte could alias anything
  std::vector<Record> records_;
  SparseCoef coef_;  // only its entries, which become the path's without a copy
  Index expected_ = 0;
  std::set<Index> separating_;
  Trace trace_;
  Index traced_ = 0;
};

}  // namespace pcd::detail
