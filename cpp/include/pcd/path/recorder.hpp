// Collects solutions into a compressed Path, in the user's units and order.
#pragma once

#include <algorithm>
#include <utility>
#include <vector>

#include "pcd/path/problem.hpp"
#include "pcd/path/results.hpp"

namespace pcd::detail {

class Recorder {
 public:
  Recorder(const Problem& problem, const Options& options)
      : problem_(problem), is_tracing_(options.solver && options.solver->trace) {}

  // Starts the trace of the next solution, if one is wanted.
  PlainSolver::Observer trace_from(const Coefficients& start) {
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

  // `place` is the solution's position among the lambdas as the user gave them.
  void add(const Solution& solution, Index place) {
    const auto& [columns, values] = solution.coefficients;
    const Index begin = length(entries_);
    entries_.resize(begin + length(columns));
    auto entry = entries_.begin() + begin;
    for (Index i = 0, count = length(columns); i < count; ++i) {
      *entry = {columns[i], problem_.to_user(columns[i], values[i])};
      if (entry->second != 0) ++entry;
    }
    entries_.erase(entry, entries_.end());
    const auto by_column = [](const auto& a, const auto& b) { return a.first < b.first; };
    if (!std::is_sorted(entries_.begin() + begin, entries_.end(), by_column)) {
      std::sort(entries_.begin() + begin, entries_.end(), by_column);
    }
    records_.push_back({place, begin, length(entries_), solution.lambda, solution.certificate,
                        solution.iterations, solution.converged, std::exchange(trace_, {})});
  }

  Path finish(double l1_ratio) && {
    std::sort(records_.begin(), records_.end(),
              [](const Record& a, const Record& b) { return a.place < b.place; });
    Path path;
    path.l1_ratio = l1_ratio;
    for (Vector* field : {&path.lambdas, &path.intercept, &path.gap, &path.deviance_ratio}) {
      field->resize(size());
    }
    path.converged.resize(size());
    path.n_iter.resize(size());
    path.n_nonzero.resize(size());
    path.sparse_coef.resize(size(), problem_.penalties.size());
    path.sparse_coef.resizeNonZeros(length(entries_));
    Index* starts = path.sparse_coef.outerIndexPtr();
    Index* columns = path.sparse_coef.innerIndexPtr();
    double* values = path.sparse_coef.valuePtr();
    const ColumnStats* stats = problem_.design->stats.data();
    const double null_loss = problem_.null_loss();
    for (Index k = 0; k < size(); ++k) {
      Record& record = records_[k];
      double intercept = problem_.rows.centre;
      for (Index e = record.begin, end = record.end; e < end; ++e) {
        const auto [column, value] = entries_[e];
        *columns++ = column;
        *values++ = value;
        intercept -= value * stats[column].centre();
      }
      starts[k + 1] = starts[k] + record.end - record.begin;
      path.intercept[k] = intercept;
      path.lambdas[k] = record.lambda;
      path.gap[k] = record.certificate.gap();
      path.converged[k] = record.converged;
      path.n_iter[k] = record.iterations;
      path.n_nonzero[k] = record.end - record.begin;
      path.deviance_ratio[k] =
          null_loss > 0 && path.n_nonzero[k] > 0 ? 1 - record.certificate.loss / null_loss : 0;
      if (is_tracing_) path.traces.push_back(std::move(record.trace));
    }

    return path;
  }

 private:
  static constexpr Index kMostTraced = 10'000'000;  // a quarter of a gigabyte

  struct Record {
    Index place;
    Index begin;
    Index end;
    double lambda;
    Certificate certificate;
    Index iterations;
    bool converged;
    Trace trace;
  };

  const Problem& problem_;
  bool is_tracing_;
  std::vector<Record> records_;
  std::vector<std::pair<Index, double>> entries_;
  Trace trace_;
  Index traced_ = 0;
};

}  // namespace pcd::detail
