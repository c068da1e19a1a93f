// A copy of Z for each class, down the diagonal. Column c p + j is column j in class c, and a state
// is one of Z's for each class in turn.
#pragma once

#include <memory>
#include <utility>
#include <vector>

#include "pcd/matrix/matrix.hpp"

namespace pcd::detail {

class StackedColumns final : public Columns {
 public:
  StackedColumns(std::unique_ptr<Columns> single, Index p, const MatrixXd& responses)
      : single_(std::move(single)),
        p_(p),
        classes_(responses.cols()),
        size_(single_->response().size()),
        response_(Vector::Zero(size_ * classes_)) {
    for (Index c = 0; c < classes_; ++c) {
      response_.segment(c * size_, responses.rows()) = responses.col(c);
    }
  }

  void load(const Indices& slots, const Indices& columns) override {
    Indices features(columns.size());
    for (Index i = 0; i < length(slots); ++i) {
      if (slots[i] >= length(class_of_)) class_of_.resize(slots[i] + 1);

      class_of_[slots[i]] = columns[i] / p_;
      features[i] = columns[i] % p_;
    }
    single_->load(slots, features);
  }

  const Vector& response() const override { return response_; }

  double dot(Index slot, const Vector& state) const override {
    return single_->dot(slot, part(state, class_of_[slot]));
  }

  void add(Index slot, double factor, Vector& state) const override {
    add(Indices{slot}, &factor, state);
  }

  Vector dots(const Indices& slots, const Vector& state) const override {
    return products(slots, state).col(0);
  }

  MatrixXd products(const Indices& slots, const MatrixXd& states) const override {
    MatrixXd out = MatrixXd::Zero(padded(length(slots)), states.cols());
    for_each_class(slots, [&](Index c, const Indices& own, const Indices& positions) {
      const MatrixXd found = single_->products(own, states.middleRows(c * size_, size_));
      for (Index i = 0; i < length(own); ++i) out.row(positions[i]) = found.row(i);
    });
    return out;
  }

  void add(const Indices& slots, const double* factors, Vector& state) const override {
    for_each_class(slots, [&](Index c, const Indices& own, const Indices& positions) {
      Vector own_factors(length(own));
      for (Index i = 0; i < length(own); ++i) own_factors[i] = factors[positions[i]];
      Vector sum = part(state, c);
      single_->add(own, own_factors.data(), sum);
      state.segment(c * size_, size_) = sum;
    });
  }

  MatrixXd gram(const Indices& a, const Indices& b) const override {
    MatrixXd out = single_->gram(a, b);
    for (Index j = 0; j < length(b); ++j) {
      for (Index i = 0; i < length(a); ++i) out(i, j) *= class_of_[a[i]] == class_of_[b[j]] ? 1 : 0;
    }
    return out;
  }

  double inner(const Vector& a, const Vector& b) const override {
    double sum = 0;
    for (Index c = 0; c < classes_; ++c) sum += single_->inner(part(a, c), part(b, c));
    return sum;
  }

  double cost(Index slot) const override { return single_->cost(slot); }
  bool has_cheap_updates() const override { return single_->has_cheap_updates(); }
  SparseEntries entries(Index slot) const override { return single_->entries(slot); }
  void arrange(const Indices& slots) override { single_->arrange(slots); }

 private:
  Vector part(const Vector& state, Index c) const { return state.segment(c * size_, size_); }

  // Calls visit(class, its slots, their positions) for each class that has some.
  template <class Visit>
  void for_each_class(const Indices& slots, const Visit& visit) const {
    std::vector<Indices> own(classes_);
    std::vector<Indices> positions(classes_);
    for (Index i = 0; i < length(slots); ++i) {
      own[class_of_[slots[i]]].push_back(slots[i]);
      positions[class_of_[slots[i]]].push_back(i);
    }
    for (Index c = 0; c < classes_; ++c) {
      if (!own[c].empty()) visit(c, own[c], positions[c]);
    }
  }

  std::unique_ptr<Columns> single_;
  Index p_;
  Index classes_;
  Index size_;  // of one class's state
  Vector response_;
  Indices class_of_;
};

class StackedDesign final : public Design {
 public:
  // `single` was made from the first of the rows, which differ only in their responses.
  StackedDesign(const Matrix& x, std::unique_ptr<Design> single, const std::vector<Rows>& rows,
                Context& context)
      : single_(std::move(single)), responses_(rows[0].response.size(), length(rows)) {
    for (Index c = 0; c < length(rows); ++c) {
      responses_.col(c) = rows[c].response;
      stats.insert(stats.end(), single_->stats.begin(), single_->stats.end());
      if (c == 0) continue;
      const std::unique_ptr<Design> other = x.design(rows[c], AccessPattern::statistics, context);
      for (Index j = 0; j < x.cols; ++j) {
        stats[c * x.cols + j].correlation = other->stats[j].correlation;
      }
    }
  }

  std::unique_ptr<Columns> columns() const override {
    return std::make_unique<StackedColumns>(single_->columns(), length(single_->stats), responses_);
  }

  void bound_correlations(const MatrixXd& probes, CorrelationBounds& out) const override {
    const Index p = length(single_->stats);
    const Index size = probes.rows() / responses_.cols();
    CorrelationBounds part(p);
    for (Index c = 0; c < responses_.cols(); ++c) {
      single_->bound_correlations(probes.middleRows(c * size, size), part);
      out.high.segment(c * p, p) = part.high.head(p);
      out.low.segment(c * p, p) = part.low.head(p);
      out.forecast.segment(c * p, p) = part.forecast.head(p);
    }
    out.error = part.error;
  }

 private:
  std::unique_ptr<Design> single_;
  MatrixXd responses_;
};

}  // namespace pcd::detail
