// For the tests: the thresholds that choose the solver's modes, and the counts of its work.
#pragma once

#include <pybind11/pybind11.h>

#include <algorithm>
#include <string>
#include <utility>

#include "pcd/base/errors.hpp"
#include "pcd/parallel/context.hpp"

namespace bindings {

// The defaults, but for those in the dict options["tuning"].
inline pcd::detail::Tuning to_tuning(const pybind11::dict& options) {
  using pcd::detail::Tuning;
  static constexpr std::pair<const char*, double Tuning::*> kFields[] = {
      {"gram_columns_for_path", &Tuning::gram_columns_for_path},
      {"gram_columns_for_fit", &Tuning::gram_columns_for_fit},
      {"most_gram_rounds", &Tuning::most_gram_rounds},
      {"sparse_gram_allowance", &Tuning::sparse_gram_allowance},
      {"entries_for_weighted_gram", &Tuning::entries_for_weighted_gram},
      {"rows_for_weighted_gram", &Tuning::rows_for_weighted_gram},
      {"weighted_gram_share", &Tuning::weighted_gram_share},
      {"most_sketch_bytes", &Tuning::most_sketch_bytes},
      {"least_spares", &Tuning::least_spares},
      {"spare_factor", &Tuning::spare_factor},
      {"largest_batch", &Tuning::largest_batch},
      {"many_violators", &Tuning::many_violators},
      {"small_support", &Tuning::small_support},
      {"largest_factor", &Tuning::largest_factor},
      {"sweep_cost", &Tuning::sweep_cost},
      {"least_byte_rows", &Tuning::least_byte_rows},
      {"least_in_place_columns", &Tuning::least_in_place_columns},
      {"most_pins", &Tuning::most_pins},
      {"most_unpenalized_to_solve", &Tuning::most_unpenalized_to_solve},
      {"focus_share", &Tuning::focus_share},
      {"step_overhead", &Tuning::step_overhead},
      {"most_dual_rows", &Tuning::most_dual_rows},
      {"most_to_separate", &Tuning::most_to_separate},
  };
  Tuning tuning;
  if (!options.contains("tuning")) return tuning;
  for (const auto& [key, value] : options["tuning"].cast<pybind11::dict>()) {
    const auto name = key.cast<std::string>();
    const auto* field = std::find_if(std::begin(kFields), std::end(kFields),
                                     [&](const auto& each) { return name == each.first; });
    pcd::detail::require(field != std::end(kFields), "unknown threshold ", name);
    tuning.*(field->second) = value.cast<double>();
  }
  return tuning;
}

inline pybind11::dict to_dict(const pcd::detail::Counts& counts) {
  using pcd::detail::Counts;
  static constexpr std::pair<const char*, pcd::Index Counts::*> kFields[] = {
      {"passes", &Counts::passes},
      {"probes", &Counts::probes},
      {"gathered", &Counts::gathered},
      {"rollbacks", &Counts::rollbacks},
      {"rounds", &Counts::rounds},
      {"column_products", &Counts::column_products},
      {"factor_updates", &Counts::factor_updates},
      {"refactorizations", &Counts::refactorizations},
      {"sweeps", &Counts::sweeps},
      {"expansions", &Counts::expansions},
      {"hessians", &Counts::hessians},
      {"gram_solutions", &Counts::gram_solutions},
      {"gram_failures", &Counts::gram_failures},
      {"weighted_grams", &Counts::weighted_grams},
      {"remade_sketches", &Counts::remade_sketches},
      {"skipped_probes", &Counts::skipped_probes},
      {"short_steps", &Counts::short_steps},
      {"long_steps", &Counts::long_steps},
      {"stale_solves", &Counts::stale_solves},
      {"swaps", &Counts::swaps},
      {"pins", &Counts::pins},
      {"fallbacks", &Counts::fallbacks},
      {"anderson_steps", &Counts::anderson_steps},
      {"conjugate_descents", &Counts::conjugate_descents},
      {"rough_models", &Counts::rough_models},
      {"byte_designs", &Counts::byte_designs},
      {"deferred_grams", &Counts::deferred_grams},
      {"lane_groups", &Counts::lane_groups},
      {"unpenalized_solves", &Counts::unpenalized_solves},
      {"focused_updates", &Counts::focused_updates},
      {"block_updates", &Counts::block_updates},
      {"dual_steps", &Counts::dual_steps},
      {"schur_steps", &Counts::schur_steps},
      {"backtracks", &Counts::backtracks},
      {"separation_tests", &Counts::separation_tests},
  };
  pybind11::dict work;
  for (const auto& [name, member] : kFields) work[name] = counts.*member;
  return work;
}

}  // namespace bindings
