// What pcd knows of a family besides its Loss. Each family's file has both.
#pragma once

#include <cmath>
#include <cstdint>

#include "pcd/base/errors.hpp"
#include "pcd/options.hpp"

namespace pcd::detail {

enum class Response : std::uint8_t {
  numbers,
  classes,   // a row's y is one of the labels, and reaches `deviance` as its rank among them
  survival,  // y has two columns: time, then event
};

// Of the loss's Hessian in the linear predictor.
enum class Structure : std::uint8_t {
  identity,  // least squares, which the solver takes directly
  diagonal,
  couples_classes,  // the predictor has a column for each class
  couples_rows,
};

// The functions take one row, which has `size` entries of the linear predictor.
struct FamilyRecord {
  const char* name;   // as Python spells it
  const char* title;  // and as a sentence does
  Response response;
  Structure structure;
  void (*inverse_link)(double* link, Index size);                // in place
  double (*deviance)(double y, const double* link, Index size);  // null if rows are coupled

  // What some row must be "with" for a fit to exist: a positive last entry of y. Or else null.
  const char* positive_row;
  const char* separated;  // what features separate when no minimiser exists
  const char* ratio;      // the name of exp(coefficient) in a summary; empty if it has no meaning

  constexpr bool is_least_squares() const { return structure == Structure::identity; }
  constexpr bool has_class_axis() const { return structure == Structure::couples_classes; }
  constexpr bool is_survival() const { return response == Response::survival; }
  constexpr bool is_diagonal() const {
    return is_least_squares() || structure == Structure::diagonal;
  }
};

// What a Loss is made from.
struct Observations {
  const MatrixXd& y;
  const Vector& weights;
  const Options& options;
  Vector labels{};  // a classifier's, if these are only some of the rows and may lack one
};

// The inverse of the log link.
inline void exponentiate_link(double* link, Index /*size*/) { *link = std::exp(*link); }

}  // namespace pcd::detail
