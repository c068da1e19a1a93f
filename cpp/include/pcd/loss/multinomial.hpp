// The symmetric softmax: log(sum_c exp(predictor_c)) less the predictor of the row's class.
#pragma once

#include <algorithm>
#include <cmath>

#include "pcd/loss/labels.hpp"
#include "pcd/loss/loss.hpp"

namespace pcd::detail {

class Multinomial final : public Loss {
 public:
  static void inverse_link(double* link, Index size) {
    const double top = *std::max_element(link, link + size);
    double total = 0;
    for (Index c = 0; c < size; ++c) total += link[c] = std::exp(link[c] - top);
    for (Index c = 0; c < size; ++c) link[c] /= total;
  }

  static double deviance(double y, const double* link, Index size) {
    const double* top = std::max_element(link, link + size);
    double rest = 0;
    for (Index c = 0; c < size; ++c) rest += link + c == top ? 0 : std::exp(link[c] - *top);
    return 2 * (std::log1p(rest) + (*top - link[static_cast<Index>(y)]));
  }

  // With no reference class, only the difference of two coefficients is a log odds ratio.
  static constexpr FamilyRecord kFamily{"multinomial",
                                        "multinomial",
                                        Response::classes,
                                        Structure::couples_classes,
                                        inverse_link,
                                        deviance,
                                        nullptr,
                                        "the classes",
                                        ""};

  explicit Multinomial(const Observations& data)
      : Multinomial(data.y.col(0), data.weights, find_labels(data)) {}

  void expand(const MatrixXd& predictor) override {
    const Index n = predictor.rows();
    Array top = predictor.col(0);
    for (Index c = 1; c < classes; ++c) top = (top.max)(predictor.col(c).array());
    for (Index c = 0; c < classes; ++c) curvature.col(c) = predictor.col(c).array() - top;
    deficit_.resize(n);
    for (Index i = 0; i < n; ++i) deficit_[i] = -curvature(i, class_of_[i]);
    exponentiate(Array::Map(curvature.data(), curvature.size()));

    // The other classes are summed apart, because one minus a probability would lose a small one.
    residual = -curvature;
    for (Index i = 0; i < n; ++i) residual(i, class_of_[i]) = 0;
    others_.setZero(n);
    for (Index c = 0; c < classes; ++c) others_ -= residual.col(c).array();
    total_.resize(n);
    for (Index i = 0; i < n; ++i) {
      residual(i, class_of_[i]) = others_[i];
      total_[i] = others_[i] + curvature(i, class_of_[i]);
    }
    const Array inverse = 1 / total_;
    for (Index c = 0; c < classes; ++c) {
      curvature.col(c).array() *= inverse;
      residual.col(c).array() *= inverse;
    }
  }

  double value() const override {
    Array terms = total_.log() + deficit_;
    // Restores what the sum 1 + others rounds away.
    for (Index i = 0; i < terms.size(); ++i) {
      terms[i] += deficit_[i] == 0 ? others_[i] - (total_[i] - 1) : 0;
    }
    return share.dot(terms.matrix());
  }

  // Each row of the dual point must sum to zero.
  double fenchel_gap(const MatrixXd& dual) const override {
    double gap = 0;
    for (Index c = 0; c < classes; ++c) {
      gap += divergence(residual.col(c) - dual.col(c), curvature.col(c).array(), share, 1);
    }
    return gap;
  }

  Vector guess_intercept(const MatrixXd& offset) const override {
    Vector guess = Vector::Zero(classes);
    for (Index i = 0; i < share.size(); ++i) guess[class_of_[i]] += share[i];
    for (Index c = 0; c < classes; ++c) guess[c] = std::log(guess[c]) - share.dot(offset.col(c));
    return guess;
  }

  std::vector<Ordering> recession_cone() const override {
    std::vector<Ordering> cone;
    for (Index i = 0, n = share.size(); i < n; ++i) {
      for (Index c = 0; c < classes && share[i] > 0; ++c) {
        if (c != class_of_[i]) cone.push_back({class_of_[i] * n + i, c * n + i});
      }
    }
    return cone;
  }

 private:
  Multinomial(const Vector& y, const Vector& weights, const Vector& found)
      : Loss(weights, found.size()), class_of_(y.size()) {
    labels = found;
    // A row of weight 0 may have a label of its own, and counts for nothing in any class.
    for (Index i = 0; i < y.size(); ++i) {
      class_of_[i] = std::lower_bound(found.data(), &found[classes - 1], y[i]) - found.data();
    }
  }

  Indices class_of_;
  Array deficit_;  // the row's largest predictor less that of its class
  Array total_;    // of exp(predictor - largest)
  Array others_;   // the same without the row's class
};

}  // namespace pcd::detail
