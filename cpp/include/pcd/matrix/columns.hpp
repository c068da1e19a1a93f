// The few columns of Z that the solver is working on. See matrix.hpp.
#pragma once

#include <algorithm>
#include <cstdint>

#include "pcd/base/types.hpp"
#include "pcd/linalg/lanes.hpp"
#include "pcd/matrix/gram_entries.hpp"

namespace pcd::detail {

// A sparse column z = u - mean root, with an even number of entries in u. The vector v - level root
// has the state (v, level), where level = root . v if there is an intercept and else 0. So
// z . state = u . v - mean level, and adding z adds (u, mean).
struct SparseEntries {
  const std::int32_t* rows = nullptr;
  const double* values = nullptr;
  Index count = 0;
  double mean = 0;

  // u . v for kLine vectors v that lie side by side.
  EIGEN_ALWAYS_INLINE Line dot(const double* lanes) const {
    Line even = Line::Zero();
    Line odd = Line::Zero();
    for (Index e = 0; e < count; e += 2) {
      even += values[e] * Line::Map(lanes + kLine * rows[e]);
      odd += values[e + 1] * Line::Map(lanes + kLine * rows[e + 1]);
    }
    return even + odd;
  }
};

// Columns of Z in numbered slots. A "state" stands for a vector of length n, such as the residual.
// Its layout is the implementation's own, but it is linear: states can be added and scaled.
class Columns {
 public:
  virtual ~Columns() = default;

  virtual void load(const Indices& slots, const Indices& columns) = 0;

  // The state that stands for Rows::response.
  virtual const Vector& response() const = 0;

  virtual double dot(Index slot, const Vector& state) const = 0;
  virtual void add(Index slot, double factor, Vector& state) const = 0;

  // The same for many slots at once. The result may be padded, with anything.
  virtual Vector dots(const Indices& slots, const Vector& state) const = 0;
  virtual void add(const Indices& slots, const double* factors, Vector& state) const = 0;

  // z_a . z_b for every pair, in the first rows of a block of padded(length(a)) rows.
  virtual MatrixXd gram(const Indices& a, const Indices& b) const = 0;

  // The same for the columns of `states` in place of b.
  virtual MatrixXd products(const Indices& slots, const MatrixXd& states) const {
    MatrixXd out = MatrixXd::Zero(padded(length(slots)), states.cols());
    for (Index j = 0; j < states.cols(); ++j) {
      out.col(j).head(length(slots)) = dots(slots, states.col(j)).head(length(slots));
    }
    return out;
  }

  virtual double inner(const Vector& a, const Vector& b) const = 0;
  double squared_norm(const Vector& state) const { return (std::max)(inner(state, state), 0.0); }

  // The time of dot(slot), in dense multiply-adds.
  virtual double cost(Index slot) const = 0;

  double total_cost(const Indices& slots) const {
    double total = 0;
    for (const Index slot : slots) total += cost(slot);
    return total;
  }

  // Whether these are Z's own columns, under the usual inner product.
  virtual bool is_plain() const { return true; }

  // The squared norm of a column, or a bound on it. It is 1 for plain ones.
  virtual double curvature(Index /*slot*/) const { return 1; }

  // Whether dot and add cost only a column's nonzeros, which `entries` lists for plain ones.
  virtual bool has_cheap_updates() const { return false; }
  virtual SparseEntries entries(Index /*slot*/) const { return {}; }

  // With several classes, a column is a feature in one of them.
  virtual Index class_of(Index /*slot*/) const { return 0; }
  virtual Index feature_of(Index column) const { return column; }

  // A column as a state of its class alone.
  virtual Vector within_class(Index slot) const {
    Vector state = Vector::Zero(response().size());
    add(slot, 1, state);
    return state;
  }

  // Null unless the columns are known by a sparse Gram matrix.
  virtual const GramEntries* gram_entries() const { return nullptr; }

  // Rewrites a state in the form that rounds least.
  virtual void tidy(Vector& /*state*/) const {}

  // Announces the slots in use, in the order in which they will mostly be read. Others may be lost.
  virtual void arrange(const Indices& /*slots*/) {}
};

}  // namespace pcd::detail
