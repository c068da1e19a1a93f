// Columns known only by their products with each other, so that no operation costs O(n).
#pragma once

#include <algorithm>
#include <vector>

#include "pcd/matrix/dense/columns.hpp"

namespace pcd::detail {

// With A = [Z response] and G = A'A, the vector A c has the state (G c, c).
class GramColumns final : public Columns {
 public:
  GramColumns(const MatrixXd& gram, Context& context)
      : gram_(gram), context_(context), half_(gram.rows()), response_(Vector::Zero(2 * half_)) {
    columns_.resize(gram.cols());
    add_column(gram.cols() - 1, 1, response_);
  }

  void load(const Indices& slots, const Indices& columns) override {
    for (Index i = 0; i < length(slots); ++i) columns_[slots[i]] = columns[i];
  }

  const Vector& response() const override { return response_; }
  double dot(Index slot, const Vector& state) const override { return state[columns_[slot]]; }

  void add(Index slot, double factor, Vector& state) const override {
    add_column(columns_[slot], factor, state);
  }

  Vector dots(const Indices& slots, const Vector& state) const override {
    Vector out(length(slots));
    for (Index i = 0; i < length(slots); ++i) out[i] = dot(slots[i], state);
    return out;
  }

  void add(const Indices& slots, const double* factors, Vector& state) const override {
    std::vector<const double*> vectors(slots.size());
    for (Index i = 0; i < length(slots); ++i) {
      vectors[i] = gram_.col(columns_[slots[i]]).data();
      state[half_ + columns_[slots[i]]] += factors[i];
    }
    add_combination(vectors, factors, half_, state.data(), context_);
  }

  MatrixXd gram(const Indices& a, const Indices& b) const override {
    MatrixXd out = MatrixXd::Zero(padded(length(a)), length(b));
    for (Index j = 0; j < length(b); ++j) {
      for (Index i = 0; i < length(a); ++i) out(i, j) = gram_(columns_[a[i]], columns_[b[j]]);
    }
    return out;
  }

  double inner(const Vector& a, const Vector& b) const override {
    return a.head(half_).dot(b.tail(half_));
  }

  double cost(Index /*slot*/) const override { return real(half_); }

 private:
  void add_column(Index column, double factor, Vector& state) const {
    add_multiple(factor, gram_.col(column).data(), state.data(), half_);
    state[half_ + column] += factor;
  }

  const MatrixXd& gram_;
  Context& context_;
  Index half_;
  Vector response_;
  Indices columns_;
};

}  // namespace pcd::detail
