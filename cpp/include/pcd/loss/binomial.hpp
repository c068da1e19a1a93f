// Logistic regression: log(1 + exp(-margin)), where the margin is the predictor signed by the
// class.
#pragma once

#include <cmath>
#include <memory>

#include "pcd/loss/labels.hpp"
#include "pcd/loss/loss.hpp"

namespace pcd::detail {

class Binomial final : public Loss {
 public:
  static void inverse_link(double* link, Index /*size*/) {
    const double odds = std::exp(-std::abs(*link));
    *link = (*link < 0 ? odds : 1) / (1 + odds);
  }

  static double deviance(double y, const double* link, Index /*size*/) {
    const double margin = y == 1 ? *link : -*link;
    return 2 * (std::log1p(std::exp(-std::abs(margin))) - (std::min)(margin, 0.0));
  }

  static constexpr FamilyRecord kFamily{
      "binomial", "binomial", Response::classes, Structure::diagonal, inverse_link,
      deviance,   nullptr,    "the classes",     "odds_ratio"};

  explicit Binomial(const Observations& data) : Loss(data.weights) {
    labels = find_labels(data);
    require(labels.size() == 2, "y has ", labels.size(), " classes, but family=\"binomial\" needs ",
            "two; use family=\"multinomial\"");
    sign_ = 2 * (data.y.col(0).array() == labels[1]).cast<double>() - 1;
  }

  Binomial(const Binomial& whole, Index first, Index count)
      : Loss(whole, first, count), sign_(whole.sign_.segment(first, count)) {}

  std::unique_ptr<Loss> slice(Index first, Index count) const override {
    return std::make_unique<Binomial>(*this, first, count);
  }

  void expand(const MatrixXd& predictor) override {
    margin_ = sign_ * predictor.col(0).array();
    odds_ = -margin_.abs();
    exponentiate(odds_);
    hit_ = 1 / (1 + odds_);
    miss_.resize(hit_.size());
    // Each probability is found directly: one minus the other would lose a small one.
    for (Index i = 0, n = hit_.size(); i < n; ++i) {
      const double larger = hit_[i];
      const double smaller = odds_[i] * larger;
      const bool is_right = margin_[i] > 0;
      hit_[i] = is_right ? larger : smaller;
      miss_[i] = is_right ? smaller : larger;
    }
    residual.col(0) = sign_ * miss_;
    curvature.col(0) = hit_ * miss_;
  }

  double value() const override {
    return (share.array() * (odds_.unaryExpr(elementary::Log1p()) - (margin_.min)(0.0))).sum();
  }

  double fenchel_gap(const MatrixXd& dual) const override {
    const auto change = sign_ * dual.col(0).array() - miss_;
    return divergence(change, miss_, share, 1) + divergence(-change, hit_, share, 1);
  }

  Vector guess_intercept(const MatrixXd& offset) const override {
    const double odds = share.dot((1 + sign_).matrix()) / share.dot((1 - sign_).matrix());
    return Vector::Constant(1, std::log(odds) - share.dot(offset.col(0)));
  }

  std::vector<Ordering> recession_cone() const override {
    std::vector<Ordering> cone;
    for (Index i = 0; i < share.size(); ++i) {
      if (share[i] == 0) continue;
      cone.push_back(sign_[i] > 0 ? Ordering{i, Ordering::kNowhere}
                                  : Ordering{Ordering::kNowhere, i});
    }
    return cone;
  }

 private:
  Array sign_;
  Array margin_;
  Array odds_;  // of the less likely class
  Array hit_;   // the probability of the row's class
  Array miss_;
};

}  // namespace pcd::detail
