// A quadratic expansion whose Gram matrix is held in full.
#pragma once

#include <cmath>
#include <utility>
#include <vector>

#include "pcd/base/tolerances.hpp"
#include "pcd/matrix/gram/design.hpp"

namespace pcd::detail {

// U is (X - centre) * scale. Both vectors are padded with zeros.
struct Standardization {
  Vector centre;
  Vector scale;

  static Standardization of(const std::vector<ColumnStats>& stats) {
    Standardization result{Vector::Zero(padded(length(stats))),
                           Vector::Zero(padded(length(stats)))};
    for (Index j = 0; j < length(stats); ++j) {
      result.centre[j] = stats[j].centre();
      result.scale[j] = stats[j].inverse_norm();
    }
    return result;
  }
};

// It is for the families that reweigh, so the matrix is left at zero until they first do.
template <class Interface>
class FullGram : public BasicGramColumns<Interface> {
 public:
  FullGram(const std::vector<ColumnStats>& stats, double squared_norm, Context& context)
      : BasicGramColumns<Interface>(matrix_, length(stats), context),
        p_(length(stats)),
        units_(Standardization::of(stats)),
        matrix_(MatrixXd::Zero(padded(p_ + 1), p_ + 1)),
        means_(Vector::Zero(p_)) {
    Vector correlations(p_);
    for (Index j = 0; j < p_; ++j) correlations[j] = stats[j].correlation;
    FullGram::set_response(correlations, squared_norm, Vector::Zero(p_));
  }

  const Standardization& units() const { return units_; }

  // Takes the matrix that form(design) puts in a Design, for rows whose weights sum to `weight`.
  template <class Form>
  void assign(double weight, const Form& form) {
    weight_ = weight;
    matrix_.resize(0, 0);
    GramDesign design(this->context_);
    form(design);
    Vector lengths = Vector::Zero(design.gram.rows());
    for (Index j = 0; j < p_; ++j) {
      const ColumnStats& column = design.stats[j];
      lengths[j] = std::sqrt(weight_) * column.norm * units_.scale[j];
      means_[j] = (column.shift - units_.centre[j] + column.offset) * units_.scale[j];
    }
    matrix_ = std::move(design.gram);
    for (Index j = 0; j <= p_; ++j) matrix_.col(j).array() *= lengths[j] * lengths.array();
  }

  double weight() const override { return weight_; }
  Vector means() const override { return means_; }

  void set_response(const Vector& correlations, double squared_norm,
                    const Vector& origin) override {
    matrix_.col(p_).head(p_ + 1) << correlations, squared_norm;
    matrix_.row(p_).head(p_) = correlations;
    origin_ = origin;
    this->response_.resize(0);
  }

  Vector state_at(const Vector& coef) const override {
    Indices columns{p_};
    std::vector<double> factors{1};
    for (Index j = 0; j < p_; ++j) {
      if (coef[j] == origin_[j]) continue;
      columns.push_back(j);
      factors.push_back(origin_[j] - coef[j]);
    }
    Vector state = Vector::Zero(2 * this->half_);
    this->add_columns(columns, factors.data(), state);
    return state;
  }

  const Vector& response() const override {
    if (this->response_.size() == 0) this->response_ = state_at(Vector::Zero(p_));
    return this->response_;
  }

  double curvature(Index slot) const override {
    return matrix_(this->columns_[slot], this->columns_[slot]) + kLeastColumnCurvature;
  }

 protected:
  Index p_;

 private:
  Standardization units_;
  MatrixXd matrix_;
  Vector means_;
  double weight_ = 1;
  Vector origin_;
};

}  // namespace pcd::detail
