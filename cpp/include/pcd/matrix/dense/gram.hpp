// The Gram matrix of a tall dense X, under weights that change.
#pragma once

#include <cmath>
#include <memory>
#include <utility>
#include <vector>

#include "pcd/base/tolerances.hpp"
#include "pcd/base/tuning.hpp"
#include "pcd/matrix/dense/gram_sums.hpp"
#include "pcd/matrix/dense/row_pass.hpp"
#include "pcd/matrix/gram/design.hpp"

namespace pcd::detail {

// It is for the families that reweigh, so the matrix is left at zero until they first do.
class DenseGram final : public BasicGramColumns<WeightedGram> {
 public:
  DenseGram(const DenseSource& source, const Rows& rows, const std::vector<ColumnStats>& stats,
            Context& context)
      : BasicGramColumns(matrix_, length(stats), context),
        source_(source),
        rows_(rows),
        p_(length(stats)),
        matrix_(MatrixXd::Zero(padded(p_ + 1), p_ + 1)),
        centre_(Vector::Zero(padded(p_))),
        scale_(centre_),
        ones_((rows.root.array() > 0).cast<double>()),
        means_(Vector::Zero(p_)) {
    Vector correlations(p_);
    for (Index j = 0; j < p_; ++j) {
      centre_[j] = stats[j].centre();
      scale_[j] = stats[j].inverse_norm();
      correlations[j] = stats[j].correlation;
    }
    set_response(correlations, rows.response.squaredNorm(), Vector::Zero(p_));
  }

  void reweigh(const Vector& curvature) override {
    Quadratic weighted{rows_.root.head(rows_.count).cwiseAbs2().cwiseProduct(curvature),
                       Vector::Zero(rows_.count)};
    weight_ = weighted.weight.sum();
    matrix_.resize(0, 0);
    GramDesign design(context_);
    form_gram(source_, p_, weigh_rows(weighted, rows_.centred), design, context_);
    Vector lengths = Vector::Zero(design.gram.rows());
    for (Index j = 0; j < p_; ++j) {
      const ColumnStats& column = design.stats[j];
      lengths[j] = std::sqrt(weight_) * column.norm * scale_[j];
      means_[j] = (column.shift - centre_[j] + column.offset) * scale_[j];
    }
    matrix_ = std::move(design.gram);
    for (Index j = 0; j <= p_; ++j) matrix_.col(j).array() *= lengths[j] * lengths.array();
  }

  double weight() const override { return weight_; }
  Vector means() const override { return means_; }
  double error() const override { return 0; }

  void set_response(const Vector& correlations, double squared_norm,
                    const Vector& origin) override {
    matrix_.col(p_).head(p_ + 1) << correlations, squared_norm;
    matrix_.row(p_).head(p_) = correlations;
    origin_ = origin;
    response_.resize(0);
  }

  Vector state_at(const Vector& coef) const override {
    Indices columns{p_};
    std::vector<double> factors{1};
    for (Index j = 0; j < p_; ++j) {
      if (coef[j] == origin_[j]) continue;
      columns.push_back(j);
      factors.push_back(origin_[j] - coef[j]);
    }
    Vector state = Vector::Zero(2 * half_);
    add_columns(columns, factors.data(), state);
    return state;
  }

  const Vector& response() const override {
    if (response_.size() == 0) response_ = state_at(Vector::Zero(p_));
    return response_;
  }

  double curvature(Index slot) const override {
    return matrix_(columns_[slot], columns_[slot]) + kLeastColumnCurvature;
  }

  PassPlan plan() const override {
    return {DenseRowPass::kHeight, kDenseLanes, real(p_), real(p_ * (p_ / 2 + kReadCost))};
  }

  std::unique_ptr<RowPass> start_pass(const MatrixXd& coefs, Index count) const override {
    return std::make_unique<DenseRowPass>(source_, centre_, scale_, ones_, coefs, count);
  }

 private:
  const DenseSource& source_;
  const Rows& rows_;
  Index p_;
  MatrixXd matrix_;
  Vector centre_;
  Vector scale_;
  Vector ones_;  // but 0 on a row of no weight
  Vector means_;
  double weight_ = 1;
  Vector origin_;
};

}  // namespace pcd::detail
