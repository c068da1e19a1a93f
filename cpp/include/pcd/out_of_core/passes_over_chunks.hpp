// The passes of GramNewton over an X in chunks. One for a Hessian forms the Gram matrix too.
#pragma once

#include <memory>
#include <utility>

#include "pcd/base/tuning.hpp"
#include "pcd/matrix/chunked/matrix.hpp"
#include "pcd/matrix/dense/full_gram.hpp"
#include "pcd/problem/problem.hpp"
#include "pcd/solver/tall/passes.hpp"

namespace pcd::detail {

class ChunkedGram final : public FullGram<ExpansionGram> {
 public:
  using FullGram::FullGram;

  PassPlan plan() const override {
    return {0, kChunkLanes, real(p_), real(p_ * (p_ / 2 + kReadCost)), kStepsPerChunkReading};
  }
};

class PassesOverChunks final : public Passes {
 public:
  PassesOverChunks(const Problem& problem, const ChunkedMatrix& x, Context& context)
      : Passes(std::make_unique<ChunkedGram>(problem.design->stats,
                                             problem.rows.response.squaredNorm(), context)),
        x_(x),
        share_(problem.scaled_loss->loss().share),
        task_{{}, problem.scaled_loss->loss().labels, full().units().centre, full().units().scale} {
    rows_.centred = problem.rows.centred;
  }

  PassSums run(const PassRequest& request) override {
    task_.request = request;
    totals_ = {};  // to free its memory first
    totals_ = x_.pass(share_, task_);
    return {std::move(totals_.table)};
  }

  void reweigh() override {
    task_.weighted_at = task_.request.models.col(task_.request.points - 1);
    full().assign(totals_.gram.weight, [&](Design& design) {
      std::exchange(totals_.gram, {}).gram_sums().finish(x_.cols, rows_, design);
    });
  }

 private:
  ChunkedGram& full() const { return static_cast<ChunkedGram&>(gram()); }

  const ChunkedMatrix& x_;
  const Vector& share_;
  ChunkRequest task_;
  Rows rows_;  // with no response
  ChunkTotals totals_;
};

}  // namespace pcd::detail
