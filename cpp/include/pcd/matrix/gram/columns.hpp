// Columns known only by their products with each other, so that no operation costs O(n).
#pragma once

#include <algorithm>
#include <vector>

#include "pcd/matrix/dense/columns.hpp"

namespace pcd::detail {

// With A = [Z response] and G = A'A, the vector A c has the state (G c, c).
template <class Interface>
class BasicGramColumns : public Interface {
 public:
  // G has padded rows, and need not be ready until it is used.
  BasicGramColumns(const MatrixXd& gram, Index p, Context& context)
      : context_(context), half_(padded(p + 1)), columns_(p + 1), gram_(&gram) {}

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
    for (Index i = 0; i < length(slots); ++i) out[i] = state[columns_[slots[i]]];
    return out;
  }

  void add(const Indices& slots, const double* factors, Vector& state) const override {
    Indices columns(slots.size());
    for (Index i = 0; i < length(slots); ++i) columns[i] = columns_[slots[i]];
    add_columns(columns, factors, state);
  }

  MatrixXd gram(const Indices& a, const Indices& b) const override {
    MatrixXd out = MatrixXd::Zero(padded(length(a)), length(b));
    for (Index j = 0; j < length(b); ++j) {
      for (Index i = 0; i < length(a); ++i) out(i, j) = (*gram_)(columns_[a[i]], columns_[b[j]]);
    }
    return out;
  }

  double inner(const Vector& a, const Vector& b) const override {
    return a.head(half_).dot(b.tail(half_));
  }

  double cost(Index /*slot*/) const override { return real(half_); }

 protected:
  void add_column(Index column, double factor, Vector& state) const {
    add_multiple(factor, gram_->col(column).data(), state.data(), half_);
    state[half_ + column] += factor;
  }

  void add_columns(const Indices& columns, const double* factors, Vector& state) const {
    std::vector<const double*> vectors(columns.size());
    for (Index i = 0; i < length(columns); ++i) {
      vectors[i] = gram_->col(columns[i]).data();
      state[half_ + columns[i]] += factors[i];
    }
    add_combination(vectors, factors, half_, state.data(), context_);
  }

  Context& context_;
  Index half_;
  Indices columns_;  // by slot
  mutable Vector response_;

 private:
  const MatrixXd* gram_;
};

class GramColumns final : public BasicGramColumns<Columns> {
 public:
  GramColumns(const MatrixXd& gram, Context& context)
      : BasicGramColumns(gram, gram.cols() - 1, context) {
    half_ = gram.rows();
    response_.setZero(2 * half_);
    add_column(gram.cols() - 1, 1, response_);
  }
};

}  // namespace pcd::detail
