// How the solver sees X, whatever its storage.
//
// A Matrix is the user's X. Given the rows' weights it makes a Design: the implicit matrix Z with
// columns z_j = root * (x_j - centre_j) / norm_j, each of unit length. A Design makes Columns: the
// few columns that the solver is working on, in the form that is fastest to work with.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <memory>
#include <optional>

#include "pcd/base/tolerances.hpp"
#include "pcd/matrix/rows.hpp"
#include "pcd/parallel/context.hpp"

namespace pcd::detail {

// Sums over u = root * (x - shift). A shift from within the data keeps large means from cancelling
// the digits away, and makes a constant column exactly zero.
struct Moments {
  double shift = 0;
  double sum = 0;       // u . root
  double squares = 0;   // u . u
  double response = 0;  // u . response
};

struct ColumnStats {
  double shift = 0;
  double offset = 0;  // centre - shift
  double variance = 0;
  double norm = 0;         // 0 for a column that can explain nothing; NaN or infinite if invalid
  double correlation = 0;  // z . response

  ColumnStats() = default;

  ColumnStats(const Moments& moments, const Rows& rows)
      : shift(moments.shift),
        offset(rows.centred ? moments.sum : -moments.shift),
        variance((std::max)(moments.squares - square(moments.sum), 0.0)) {
    const double squares = variance + (rows.centred ? 0 : square(shift + moments.sum));
    if (squares < kSmallestSquare) return;
    norm = std::sqrt(squares);
    correlation = (moments.response - offset * rows.overlap) / norm;
  }

  double centre() const { return shift + offset; }
  double inverse_norm() const { return norm > 0 ? 1 / norm : 0; }
};

// A sparse column z = u - mean root, with an even number of entries in u. The vector v - level root
// has the state (v, level), where level = root . v if there is an intercept and else 0. So
// z . state = u . v - mean level, and adding z adds (u, mean).
struct SparseEntries {
  const std::int32_t* rows = nullptr;
  const double* values = nullptr;
  Index count = 0;
  double mean = 0;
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

  // Rewrites a state in the form that rounds least.
  virtual void tidy(Vector& /*state*/) const {}

  // Announces the slots in use, in the order in which they will mostly be read. Others may be lost.
  virtual void arrange(const Indices& /*slots*/) {}
};

// Columns known by their Gram matrix, under the rows' weights times a curvature that can change.
// They are those of a matrix U that differs from Z / root only by a constant in each column, and by
// nothing if there is no intercept. At first the curvature is 1, and the response is the Design's.
class WeightedGram : public Columns {
 public:
  bool is_plain() const final { return false; }

  virtual void reweigh(const Vector& curvature) = 0;
  virtual double weight() const = 0;  // the sum of the weights times the curvatures
  virtual Vector means() const = 0;   // of U's columns under those; 0 with no intercept
  virtual double error() const = 0;   // see Design::gram_error

  // The response is now the one whose residual at the coefficients `origin` has these products with
  // the columns and with itself.
  virtual void set_response(const Vector& correlations, double squared_norm,
                            const Vector& origin) = 0;
  virtual Vector state_at(const Vector& coef) const = 0;  // of the residual

  // Passes over X: root * (level + U coef); and the products of two vectors with each column of
  // root * U, and last with root.
  virtual Vector multiply(const Vector& coef, double level) const = 0;
  virtual Eigen::Array2Xd correlate(const Vector& first, const Vector& second) const = 0;
};

// What one pass over X learns of each column's products with some vectors of norm at most 1.
struct CorrelationBounds {
  explicit CorrelationBounds(Index p)
      : high(Eigen::ArrayXf::Zero(padded(p))), low(high), forecast(high) {}

  Eigen::ArrayXf high;      // the greatest product with any but the last vector
  Eigen::ArrayXf low;       // the least
  Eigen::ArrayXf forecast;  // the product with the last vector
  double error = 0;         // a bound on the error of each
};

class Design {
 public:
  virtual ~Design() = default;

  virtual std::unique_ptr<Columns> columns() const = 0;

  // The columns of `probes` are states of columns().
  virtual void bound_correlations(const MatrixXd& probes, CorrelationBounds& out) const = 0;

  // Null unless working on one should save time.
  virtual std::unique_ptr<WeightedGram> weighted_gram() const { return nullptr; }

  std::vector<ColumnStats> stats;
  MatrixXd gram;          // of [Z response], with padded rows, in Gram mode; otherwise empty
  double gram_error = 0;  // of an entry, as a share of its two columns' norms
};

// How much the solver will ask of a Design, which decides what is worth preparing.
// With changing weights, it has no use for a fixed Gram matrix.
enum class AccessPattern : std::uint8_t { statistics, one_lambda, path, reweighted };

struct Entry {
  Index row;
  Index column;
  double value;
};

class ChunkedMatrix;
class DenseSource;

class Matrix {
 public:
  Matrix(Index n_rows, Index n_columns) : rows(n_rows), cols(n_columns) {
    require(rows > 0 && cols > 0, "X needs at least one row and one column, but has shape (", rows,
            ", ", cols, ")");
    require(rows <= kLargestSide && cols <= kLargestSide, "X has shape (", rows, ", ", cols,
            "), beyond the limit of ", kLargestSide, " rows or columns");
  }

  virtual ~Matrix() = default;

  // Takes one pass over X. The result refers to this matrix and to both references.
  virtual std::unique_ptr<Design> design(const Rows& weighted, AccessPattern access,
                                         Context& context) const = 0;

  // If so, a pass takes all the threads and may take all the memory, so fits should take turns.
  virtual bool passes_are_parallel() const { return false; }

  // Null unless the storage is dense. It is for the kernels in this folder.
  virtual const DenseSource* dense() const { return nullptr; }

  // Null if X is in memory. Outside this folder it is for make_solver alone.
  virtual const ChunkedMatrix* chunked() const { return nullptr; }

  // The first entry of a column that is NaN or infinite, if there is one.
  virtual std::optional<Entry> first_non_finite(Index column) const = 0;

  Index rows;
  Index cols;
};

}  // namespace pcd::detail
