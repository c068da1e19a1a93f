// Dense columns that are centred and scaled only within each product, for rows of equal weight. A
// state is the vector itself.
#pragma once

#include <vector>

#include "pcd/base/tolerances.hpp"
#include "pcd/matrix/dense/column_store.hpp"
#include "pcd/matrix/matrix.hpp"

namespace pcd::detail {

// Apart from any that are zero.
inline bool has_equal_weights(const Rows& rows) {
  const auto root = rows.root.array();
  return (root == 0 || root >= (1 - kRootRounding) * root.maxCoeff()).all();
}

// A column is z = scale (u - offset ones). The offset must not be far above the spread of u, or
// digits would cancel. The ones go through each kernel as a last vector.
class UncentredColumns : public Columns {
 public:
  explicit UncentredColumns(const Rows& rows) : rows_(rows) {}

  const Vector& response() const final { return rows_.response; }

  double dot(Index slot, const Vector& state) const final { return dots({slot}, state)[0]; }

  void add(Index slot, double factor, Vector& state) const final {
    add(Indices{slot}, &factor, state);
  }

  Vector dots(const Indices& slots, const Vector& state) const final {
    const double* vector = state.data();
    return standardized(slots, raw_products(slots, {&vector, 1}));
  }

  MatrixXd products(const Indices& slots, const MatrixXd& states) const final {
    return standardized(slots, raw_products(slots, {addresses_of(states).data(), states.cols()}));
  }

  void add(const Indices& slots, const double* factors, Vector& state) const final {
    std::vector<double> scaled(slots.size() + 1);
    for (Index i = 0; i < length(slots); ++i) {
      scaled[i] = factors[i] * terms_[slots[i]].scale;
      scaled.back() -= scaled[i] * terms_[slots[i]].offset;
    }
    add_raw(slots, scaled.data(), state);
  }

  MatrixXd gram(const Indices& a, const Indices& b) const final {
    MatrixXd out = raw_gram(a, b);
    for (Index j = 0; j < length(b); ++j) {
      const Terms& own = terms_[b[j]];
      for (Index i = 0; i <= length(a); ++i) {
        const double sum = i < length(a) ? terms_[a[i]].sum : count_;
        out(i, j) = own.scale * (out(i, j) - own.offset * sum);
      }
    }
    return standardized(a, out);
  }

  double inner(const Vector& a, const Vector& b) const final { return a.dot(b); }
  double cost(Index /*slot*/) const final { return real(size()); }

 protected:
  struct Terms {
    double scale = 0;
    double offset = 0;
    double sum = 0;  // of u
  };

  // As their namesakes, on the u of the slots and last the ones.
  virtual MatrixXd raw_products(const Indices& slots, Scattered states) const = 0;
  virtual MatrixXd raw_gram(const Indices& a, const Indices& b) const = 0;
  virtual void add_raw(const Indices& slots, const double* factors, Vector& state) const = 0;

  Index size() const { return rows_.root.size(); }

  // u is the column less its shift.
  Terms terms_of(const ColumnStats& column, double sum) const {
    return {rows_.root[rows_.heaviest] * column.inverse_norm(), column.offset, sum};
  }

  std::vector<Terms> terms_;  // by slot

 private:
  // From products with each u and the ones, to those with each z.
  MatrixXd standardized(const Indices& slots, const MatrixXd& raw) const {
    const Index count = length(slots);
    MatrixXd out = MatrixXd::Zero(padded(count), raw.cols());
    for (Index j = 0; j < out.cols(); ++j) {
      for (Index i = 0; i < count; ++i) {
        const Terms& own = terms_[slots[i]];
        out(i, j) = own.scale * (raw(i, j) - own.offset * raw(count, j));
      }
    }
    return out;
  }

  const Rows& rows_;
  double count_ = real((rows_.root.array() > 0).count());  // of the ones
};

}  // namespace pcd::detail
