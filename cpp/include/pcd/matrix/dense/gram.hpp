// The Gram matrix of a tall dense X, under weights that change.
#pragma once

#include <memory>
#include <vector>

#include "pcd/base/tuning.hpp"
#include "pcd/matrix/dense/full_gram.hpp"
#include "pcd/matrix/dense/gram_sums.hpp"
#include "pcd/matrix/dense/row_pass.hpp"

namespace pcd::detail {

class DenseGram final : public FullGram<WeightedGram> {
 public:
  DenseGram(const DenseSource& source, const Rows& rows, const std::vector<ColumnStats>& stats,
            Context& context)
      : FullGram(stats, rows.response.squaredNorm(), context),
        source_(source),
        rows_(rows),
        ones_((rows.root.array() > 0).cast<double>()) {}

  void reweigh(const Vector& curvature) override {
    const Quadratic weighted{rows_.root.head(rows_.count).cwiseAbs2().cwiseProduct(curvature),
                             Vector::Zero(rows_.count)};
    assign(weighted.weight.sum(), [&](Design& design) {
      form_gram(source_, p_, weigh_rows(weighted, rows_.centred), design, context_);
    });
  }

  double error() const override { return 0; }

  PassPlan plan() const override {
    return {DenseRowPass::kHeight, kDenseLanes, real(p_), real(p_ * (p_ / 2 + kReadCost))};
  }

  std::unique_ptr<RowPass> start_pass(const MatrixXd& coefs, Index count) const override {
    return std::make_unique<DenseRowPass>(source_, units().centre, units().scale, ones_, coefs,
                                          count);
  }

 private:
  const DenseSource& source_;
  const Rows& rows_;
  Vector ones_;  // but 0 on a row of no weight
};

}  // namespace pcd::detail
