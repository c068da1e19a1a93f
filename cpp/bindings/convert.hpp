// Python objects to the solver's types, and back. python/pcd/_extension.pyi describes both.
#pragma once

#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>

#include <cstdint>
#include <memory>
#include <string>
#include <utility>

#include "gil.hpp"
#include "pcd/api/fit_calls.hpp"
#include "pcd/version.hpp"
#include "work.hpp"

namespace bindings {

namespace py = pybind11;
using pcd::Index;
using pcd::detail::require;

inline Eigen::VectorXd to_vector(const py::handle& object) {
  const auto array = object.cast<py::array_t<double, py::array::c_style | py::array::forcecast>>();
  return Eigen::Map<const Eigen::VectorXd>(array.data(), array.size());
}

// One column, unless it has two dimensions.
inline Eigen::MatrixXd to_matrix_xd(const py::handle& object) {
  const auto array = object.cast<py::array_t<double, py::array::f_style | py::array::forcecast>>();
  const Index columns = array.ndim() == 2 ? array.shape(1) : 1;
  return Eigen::Map<const Eigen::MatrixXd>(
      array.data(), array.ndim() == 2 ? array.shape(0) : array.size(), columns);
}

inline pcd::Lambdas to_lambdas(const py::handle& object) {
  return object.is_none() ? pcd::Lambdas() : to_vector(object);
}

// The enumerator in the position of the name.
template <class Enum, class Names = std::initializer_list<const char*>>
Enum to_choice(const py::handle& object, const Names& names) {
  const auto name = object.cast<std::string>();
  const auto found = std::find(names.begin(), names.end(), name) - names.begin();
  require(found < pcd::detail::length(names), "unknown choice ", name);
  return static_cast<Enum>(found);
}

inline pcd::Family to_family(const py::handle& object) {
  std::array<const char*, pcd::detail::Families::kRecords.size()> names{};
  for (std::size_t f = 0; f < names.size(); ++f) names[f] = pcd::detail::Families::kRecords[f].name;
  return to_choice<pcd::Family>(object, names);
}

inline pcd::CoordinateDescent to_descent(const py::handle& settings) {
  using Descent = pcd::CoordinateDescent;
  return {to_choice<Descent::Order>(settings["order"], {"cyclic", "shuffle", "random"}),
          to_choice<Descent::Stop>(settings["stop"], {"gap", "change"}),
          settings["seed"].cast<std::uint64_t>(), settings["trace"].cast<bool>()};
}

// All but `progress`, which needs the GIL.
inline pcd::Options to_options(const py::dict& given) {
  using pcd::Options;
  static constexpr std::array<std::pair<const char*, Eigen::VectorXd Options::*>, 7> kVectors{
      {{"sample_weight", &Options::sample_weight},
       {"offset", &Options::offset},
       {"penalty_factor", &Options::penalty_factor},
       {"lower", &Options::lower},
       {"upper", &Options::upper},
       {"strata", &Options::strata},
       {"start", &Options::start}}};
  Options options;
  for (const auto& [key, value] : given) {
    const auto name = key.cast<std::string>();
    for (const auto& [vector_name, member] : kVectors) {
      if (name != vector_name) continue;
      // An offset has a column for each class, and a start a row.
      options.*member =
          name == "offset" ? Eigen::VectorXd(to_matrix_xd(value).reshaped()) : to_vector(value);
      require((options.*member).size() > 0, name, " has shape (0,): it is empty");
    }
    if (name == "family") options.family = to_family(value);
    if (name == "ties") options.ties = to_choice<pcd::Ties>(value, {"efron", "breslow"});
    if (name == "fit_intercept") options.fit_intercept = value.cast<bool>();
    if (name == "standardize") {
      options.standardize =
          to_choice<pcd::Standardize>(value, {"none", "population", "sample", "unit_norm"});
    }
    if (name == "tol") options.tol = value.cast<double>();
    if (name == "max_iter") options.max_iter = value.cast<Index>();
    if (name == "solver") options.solver = to_descent(value);
    if (name == "n_threads") options.n_threads = value.cast<Index>();
    if (name == "n_lambdas") options.n_lambdas = value.cast<Index>();
    if (name == "lambda_min_ratio") options.lambda_min_ratio = value.cast<double>();
    if (name == "max_nonzero") options.max_nonzero = value.cast<Index>();
  }
  return options;
}

template <class Type>
py::array to_array(const Type* data, Index size) {
  py::array_t<Type> array(size);
  std::copy_n(data, size, array.mutable_data());
  return std::move(array);
}

template <class Container>
py::array to_array(const Container& items) {
  return to_array(items.data(), pcd::detail::length(items));
}

inline py::array to_matrix_array(const Eigen::MatrixXd& matrix) {
  return py::array_t<double, py::array::f_style>({matrix.rows(), matrix.cols()}, matrix.data());
}

// Without a copy of the entries: a ridge has one for every feature at every lambda.
template <class Sparse>
void give_away(Sparse& coef, py::dict& result) {
  auto owned = std::make_unique<Sparse>();
  owned->swap(coef);
  const py::capsule owner(owned.get(), [](void* data) { delete static_cast<Sparse*>(data); });
  const Sparse& kept = *owned.release();
  result["indptr"] = to_array(kept.outerIndexPtr(), kept.rows() + 1);
  result["indices"] = py::array_t<Index>(kept.nonZeros(), kept.innerIndexPtr(), owner);
  result["values"] = py::array_t<double>(kept.nonZeros(), kept.valuePtr(), owner);
}

inline py::dict to_dict(pcd::Path&& path, const pcd::detail::Counts& counts) {
  using namespace py::literals;
  py::list traces;
  for (const pcd::Trace& trace : path.traces) {
    traces.append(
        py::dict("start"_a = to_array(trace.start), "coordinate"_a = to_array(trace.coordinate),
                 "value"_a = to_array(trace.value), "objective"_a = to_array(trace.objective)));
  }
  py::dict result;
  result["lambdas"] = to_array(path.lambdas);
  give_away(path.sparse_coef, result);
  result["intercept"] = to_array(path.intercept);
  const pcd::detail::FamilyRecord& family = pcd::detail::record_of(path.family);
  if (family.has_class_axis()) result["intercept"] = to_matrix_array(path.class_intercept);
  if (family.is_survival()) {
    const auto& [stratum, time, log_hazard] = path.baseline;
    result["baseline"] = py::dict("stratum"_a = to_array(stratum), "time"_a = to_array(time),
                                  "log_hazard"_a = to_matrix_array(log_hazard));
  }
  result["separated"] = to_array(path.separated);
  const auto& [separating, narrowest, widest, absolute_gap, used, sd] = path._diagnostics;
  result["deviations"] = py::dict("features"_a = to_array(used), "sd"_a = to_array(sd));
  result["absolute_gap"] = to_array(absolute_gap);
  result["separating"] = to_array(separating);
  result["spreads"] = py::make_tuple(narrowest.column, narrowest.sd, widest.column, widest.sd);
  result["gap"] = to_array(path.gap);
  result["gap_kind"] =
      to_array(reinterpret_cast<const std::uint8_t*>(path.gap_kind.data()), path.size());
  result["converged"] = to_array(path.converged);
  result["n_iter"] = to_array(path.n_iter);
  result["deviance_ratio"] = to_array(path.deviance_ratio);
  result["stop_reason"] = py::none();
  if (path.stop_reason == pcd::StopReason::max_nonzero) result["stop_reason"] = "max_nonzero";
  if (path.stop_reason == pcd::StopReason::deviance) result["stop_reason"] = "deviance";
  result["traces"] = traces;
  result["null_deviance"] = path.null_deviance;
  result["counts"] = to_dict(counts);
  return result;
}

}  // namespace bindings
