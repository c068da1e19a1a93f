// A tall X as Newton's method sees it: a Gram matrix under weights that change, and passes over the
// rows that serve many models at once.
//
// Both are of a matrix U that differs from Z / root only by a constant in each column, and by
// nothing if there is no intercept.
#pragma once

#include <memory>

#include "pcd/base/tuning.hpp"
#include "pcd/matrix/columns.hpp"

namespace pcd::detail {

// One thread's part of a pass, a block of rows at a time. Blocks have `height` rows, even at the
// end of X, beyond which U is zero.
class RowPass {
 public:
  virtual ~RowPass() = default;

  // Moves to the block from `first_row` on, and sets `out` to those rows of U times the
  // coefficients.
  virtual void multiply(Index first_row, MatrixXd& out) = 0;

  // Adds to the products of U's columns with some vectors, given their entries in this block.
  virtual void correlate(const MatrixXd& vectors) = 0;

  virtual MatrixXd products() = 0;
};

// A quadratic expansion of a loss, in which each row's weight is multiplied by its curvature. At
// first the response is the Design's.
class ExpansionGram : public Columns {
 public:
  bool is_plain() const final { return false; }

  virtual double weight() const = 0;  // the sum of the weights times the curvatures
  virtual Vector means() const = 0;   // of U's columns under those; 0 with no intercept

  // The response is now the one whose residual at the coefficients `origin` has these products with
  // the columns and with itself.
  virtual void set_response(const Vector& correlations, double squared_norm,
                            const Vector& origin) = 0;
  virtual Vector state_at(const Vector& coef) const = 0;  // of the residual

  struct PassPlan {
    Index height;         // of a block, in whole cache lines
    Index lanes;          // the lambdas that are worth taking in one pass
    double product_cost;  // of one row with one vector, in multiply-adds
    double gram_cost;     // of one row in a new Gram matrix

    double reading_cost = kStepsPerReading;  // of a pass itself, in the steps that it tries
  };

  virtual PassPlan plan() const = 0;
};

// One whose rows are in memory. At first the curvature is 1.
class WeightedGram : public ExpansionGram {
 public:
  virtual void reweigh(const Vector& curvature) = 0;
  virtual double error() const = 0;  // see Design::gram_error

  // `coefs` has a column for each model, and `count` is the number of vectors.
  virtual std::unique_ptr<RowPass> start_pass(const MatrixXd& coefs, Index count) const = 0;
};

}  // namespace pcd::detail
