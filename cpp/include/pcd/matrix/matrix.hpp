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
#include "pcd/matrix/weighted_gram.hpp"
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

  // It does not until the working set has this many columns.
  virtual double least_columns_for_gram() const { return 0; }

  // Whether it has put off a Gram matrix that a large support would need.
  virtual bool defers_gram() const { return false; }

  // The same columns with that matrix formed.
  virtual const Design& with_gram() const { return *this; }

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
