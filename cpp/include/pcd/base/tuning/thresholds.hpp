// The thresholds between the solver's modes.
#pragma once

#include <cmath>

namespace pcd::detail {

// The thresholds that choose between the solver's modes. Tests override them, to send small
// problems through every mode.
struct Tuning {
  // X'X costs as much as p / 40 passes over X. A path without it takes dozens, and one fit a few.
  double gram_columns_for_path = 4096;
  double gram_columns_for_fit = 256;
  double most_gram_rounds = 200;  // more means a direction that only X itself can resolve

  // For one fit on fewer columns than this, it costs no more than a few passes, and is never put
  // off.
  double least_in_place_columns = 64;

  // The Gram matrix of a sparse X is used if it has at most this many entries for each of X's. The
  // other limits on it grow in proportion.
  double sparse_gram_allowance = 1;

  // The other families use a dense X's Gram matrix if X is too large for the cache, and has this
  // many rows for each column. They do so once the working set has this share of the columns.
  double entries_for_weighted_gram = 3e6;
  double rows_for_weighted_gram = 8;
  double weighted_gram_share = 0.33;

  // The 16-bit sketch of a dense X is kept up to this size, and the rest is made again when needed.
  double most_sketch_bytes = 0x1p29;

  // With fewer rows than this, a working set of doubles stays in the cache and bytes gain nothing.
  double least_byte_rows = 512;

  // The working set's idle columns: a fixed few, and this factor times sqrt(p x the columns in
  // use). More make each round dearer and the passes rarer.
  double least_spares = 32;
  double spare_factor = 0.4;

  double spares(double p, double in_use, double growth = 1) const {
    constexpr double kHeadStart = 10;  // so that an empty model has some in proportion to p too
    return least_spares + spare_factor * growth * std::sqrt(p * (in_use + kHeadStart));
  }

  double largest_batch = 40;    // of lambdas checked in one pass
  double many_violators = 500;  // are admitted at once; for fewer, a factor is quicker

  double small_support = 64;      // always cheap enough to factor
  double largest_factor = 16384;  // a gibibyte
  double sweep_cost = 2;          // in products with the active columns: one to read, one to update

  double most_pins = 256;  // in one Newton step; beyond this, a new round is cheaper
  double most_unpenalized_to_solve = 512;  // exactly, between sweeps
  double focus_share = 0.05;  // of a sweep's cost, for extra steps on the slowest columns

  // The time of a proximal Newton step beyond its products, in multiply-adds. A stale Hessian is
  // replaced once such steps have cost as much as that would.
  double step_overhead = 20000;

  // The n x n form of a ridge's Newton system is used up to this many rows.
  double most_dual_rows = 2048;

  // Beyond this many coefficients, the exact test of separation would cost far more than the fit.
  double most_to_separate = 2000;
};

}  // namespace pcd::detail
