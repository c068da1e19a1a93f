// Batch screening (Qian et al., 2020): fetch a strong set of promising columns, solve many lambdas
// on it with the usual solver, check them all against every column in one pass, repeat.
#pragma once

#include <algorithm>
#include <utility>
#include <vector>

#include "pcd/base/tolerances.hpp"
#include "pcd/base/tuning.hpp"
#include "pcd/matrix/chunked/design.hpp"
#include "pcd/out_of_core/strong_set.hpp"
#include "pcd/penalty/entry_lambda.hpp"

namespace pcd::detail {

class BatchScreening final : public Solver {
 public:
  BatchScreening(const Problem& problem, const ChunkedMatrix& x,
                 const SolverOptions& solver_options, Context& context)
      : problem_(problem),
        x_(x),
        solver_options_(solver_options),
        context_(context),
        column_table_(MatrixXd::Zero(x.cols, Index{kColumnFields})),
        priority_(Vector::Zero(x.cols)) {
    const Penalties& penalties = problem.penalties;
    const double noise = kSumRounding * problem.rows.response.norm();
    for (Index j = 0; j < x.cols; ++j) {
      const ColumnStats& column = penalties.stats[j];
      column_table_(j, kCentre) = column.centre();
      if (!penalties.is_usable(j)) continue;
      (penalties.factor[j] == 0 ? unpenalized_ : candidates_).push_back(j);
      if (penalties.factor[j] == 0) continue;
      const EntryLambda entry = EntryLambda::of(penalties, j);
      column_table_.row(j) << column.centre(), noise * column.norm, entry.up / column.norm,
          entry.down / column.norm, 1;
      for (Index c = 0; c < problem.classes(); ++c) {
        const double correlation = penalties.stats[c * x.cols + j].correlation;
        priority_[j] = (std::max)(priority_[j], entry.at(correlation));
      }
    }
  }

  double lasso_lambda_max() override {
    if (unpenalized_.empty() || candidates_.empty()) return priority_.maxCoeff();
    std::vector<Solution> null;
    StrongSet(problem_, x_, unpenalized_, context_)
        .solve({}, {0}, problem_.penalties.size(), {1, kFinestTol, kMostAuxiliaryRounds}, context_,
               [&](const Solution& solution) {
                 null.push_back(solution);
                 return false;
               });
    column_table_.col(kNoise) *= kDependentNoise;
    const double entry_lambda = check(null, Vector::Constant(1, priority_.maxCoeff() + kTiny))[0];
    column_table_.col(kNoise) /= kDependentNoise;
    return entry_lambda;
  }

  void start_from(const Coefficients& start) override { start_ = start; }

  void solve(const std::vector<double>& lambdas, Index most_nonzero,
             const SolutionCallback& callback) override {
    Index spent = 0;    // rounds, on the first lambda that is not yet accepted
    Index failure = 0;  // batches in a row that have accepted nothing
    std::vector<Solution> batch;
    for (auto next = lambdas.begin(); next != lambdas.end();) {
      const Indices features = choose_features(batch, failure);
      batch.clear();
      batch = solve_batch(features, {next, lambdas.end()}, most_nonzero);
      batch[0].iterations += std::exchange(spent, 0);
      const Index accepted = count_valid(batch, features);
      for (Index k = 0; k < accepted; ++k, ++next) {
        if (!callback(batch[k])) return;
      }
      failure = accepted == 0 ? failure + 1 : 0;
      context_.counts.rollbacks += length(batch) - accepted;
      if (accepted < length(batch)) spent = batch[accepted].iterations + 1;
      start_ = batch[(std::min)(accepted, length(batch) - 1)].coefficients;
      batch.erase(batch.begin(), batch.begin() + accepted);
    }
  }

 private:
  // The unpenalised and those in use, and then the others by priority.
  Indices choose_features(const std::vector<Solution>& rejected, Index failure) {
    const auto keep = [&](const Coefficients& coefficients) {
      for (const Index j : coefficients.columns) priority_[j % x_.cols] = kInfinity;
    };
    keep(start_);
    for (const Solution& solution : rejected) keep(solution.coefficients);
    Indices features = candidates_;
    const auto is_kept = [&](Index j) { return priority_[j] == kInfinity; };
    Index needed = std::count_if(features.begin(), features.end(), is_kept);
    // One failure is usual on the way to a distant lambda. More suggest that the strong set is too
    // small.
    if (failure > 1) needed = (std::max)(needed, length(features_) / 2);
    if (solver_options_.l1_ratio == 0) needed = length(features);
    const Index fixed = length(unpenalized_);
    const Index room = x_.room_for_columns(fixed + (std::min)(needed, length(features))) - fixed;
    if (room < length(features)) {
      std::nth_element(features.begin(), features.begin() + room, features.end(),
                       [&](Index a, Index b) {
                         return std::pair(priority_[a], b) > std::pair(priority_[b], a);
                       });
      features.resize(room);
    }
    features.insert(features.end(), unpenalized_.begin(), unpenalized_.end());
    if (features.empty()) features.push_back(0);  // a matrix needs a column, even a useless one
    std::sort(features.begin(), features.end());
    return features_ = features;
  }

  bool is_complete(const Indices& features) const {
    return length(features) >= length(candidates_) + length(unpenalized_);
  }

  std::vector<Solution> solve_batch(const Indices& features, const std::vector<double>& lambdas,
                                    Index most_nonzero) {
    const Index most = std::max<Index>(1, x_.room_for_probes() / problem_.classes());
    // Once a good share of the strong set is in use, columns from outside it are sure to be wanted.
    if (!is_complete(features)) {
      most_nonzero =
          (std::min)(most_nonzero, length(features) * problem_.classes() / kStrongSetSlack);
    }
    // A path may end here, and the solutions beyond are the slowest.
    const auto is_saturated = [&](const Solution& solution) {
      return problem_.is_saturated(solution);
    };
    std::vector<Solution> batch;
    StrongSet(problem_, x_, features, context_)
        .solve(start_, lambdas, most_nonzero, solver_options_, context_,
               [&](const Solution& solution) {
                 batch.push_back(solution);
                 return length(batch) < most &&
                        length(solution.coefficients.columns) <= most_nonzero &&
                        is_saturated(solution) == is_saturated(batch[0]);
               });
    return batch;
  }

  // Extends the certificates from the strong set to all columns, and counts the leading solutions
  // that need no more work.
  Index count_valid(std::vector<Solution>& batch, const Indices& features) {
    if (is_complete(features)) return length(batch);
    Vector strengths(length(batch));
    for (Index k = 0; k < length(batch); ++k) {
      strengths[k] = Lambda::of(batch[k].lambda, solver_options_.l1_ratio).l1;
    }
    column_table_.col(kIsOutside).setOnes();
    for (const Index j : features) column_table_(j, kIsOutside) = 0;
    const Vector peaks = check(batch, strengths);
    for (Index k = 0; k < length(batch); ++k) {
      if (peaks[k] <= strengths[k]) continue;
      Solution& solution = batch[k];
      solution.certificate.shrink_dual(strengths[k] / peaks[k]);
      solution.converged = solution.certificate.gap() <= solver_options_.tol;
      if (!solution.converged && solution.iterations < solver_options_.max_iter) return k;
    }
    return length(batch);
  }

  // One pass, which ranks the columns and returns each solution's largest entry lambda from
  // outside.
  Vector check(std::vector<Solution>& batch, const Vector& strengths) {
    const Index classes = problem_.classes();
    MatrixXd probes(x_.rows, length(batch) * classes);
    for (Index k = 0; k < length(batch); ++k) {
      const Vector residual = std::move(batch[k].residual);
      const Index stride = residual.size() / classes;
      for (Index c = 0; c < classes; ++c) {
        probes.col(k * classes + c) = to_probe(residual.segment(c * stride, stride), problem_.rows);
      }
    }
    Ranking ranking = x_.rank(probes, column_table_, strengths);
    priority_ = std::move(ranking.priority);
    return ranking.peaks;
  }

  const Problem& problem_;
  const ChunkedMatrix& x_;
  SolverOptions solver_options_;
  Context& context_;
  MatrixXd column_table_;
  Vector priority_;  // before any check, each feature's entry lambda with no features
  Indices unpenalized_;
  Indices candidates_;  // the other features that could be nonzero
  Indices features_;    // of the last strong set
  Coefficients start_;
};

}  // namespace pcd::detail
