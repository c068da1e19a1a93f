// The Python module, built once for each instruction set: arrays in, arrays out.
#include <pybind11/stl.h>

#include <chrono>
#include <exception>
#include <type_traits>

#include "chunks.hpp"
#include "convert.hpp"
#include "cpu.hpp"
#include "families.hpp"
#include "pcd/selection/scoring/new_rows.hpp"
#include "pcd/solver/screening/memory.hpp"
#include "selection.hpp"

namespace bindings {
namespace {

namespace detail = pcd::detail;

// Passes progress on to Python, and lets Ctrl-C in. Taking the GIL can mean a wait for another
// thread, so with no callback it is taken only ten times a second.
detail::Context::Progress heartbeat(py::handle callback) {
  using Clock = std::chrono::steady_clock;
  return [callback, last = Clock::now()](Index done, Index total) mutable {
    if (!callback && Clock::now() - last < std::chrono::milliseconds(detail::kPollMilliseconds))
      return;
    last = Clock::now();
    const WithGil acquire;
    if (PyErr_CheckSignals() != 0) throw py::error_already_set();
    if (callback) call_python(callback, py::make_tuple(done, total));
  };
}

// Returns solve(X, y, arguments..., options, runtime), run without the GIL.
template <class Solve, class... Arguments>
py::object run(const Solve& solve, const py::object& x, const py::object& y, const py::dict& given,
               const Arguments&... arguments) {
  const MatrixPointer matrix = to_matrix_or_chunks(x);
  const Eigen::MatrixXd response = to_matrix_xd(y);
  pcd::Options options = to_options(given);
  options.progress = heartbeat(PyDict_GetItemString(given.ptr(), "progress"));
  const detail::Tuning tuning = to_tuning(given);
  detail::Counts counts;
  auto result = [&] {
    const WithoutGil release;
    detail::Context context = detail::make_context(options);
    context.tuning = tuning;
    auto solved = solve(*matrix, response, arguments..., options, context);
    counts = context.counts;
    return solved;
  }();
  if constexpr (std::is_same_v<decltype(result), double>) {
    return py::float_(result);
  } else if constexpr (std::is_same_v<decltype(result), Eigen::VectorXd>) {
    return to_array(result);
  } else {
    return to_dict(std::move(result), counts);
  }
}

using Object = const py::object&;

py::object fit_enet(Object x, Object y, double lam, double l1_ratio, const py::dict& options) {
  return run(detail::solve_at, x, y, options, lam, l1_ratio);
}

py::object enet_path(Object x, Object y, Object lambdas, double l1_ratio, const py::dict& options) {
  return run(detail::solve_path, x, y, options, to_lambdas(lambdas), l1_ratio);
}

py::object fit_budget(Object x, Object y, double budget, const py::dict& options) {
  return run(detail::solve_budget, x, y, options, budget);
}

py::object lambda_max(Object x, Object y, double l1_ratio, const py::dict& options) {
  return run(detail::find_lambda_max, x, y, options, l1_ratio);
}

py::object cross_validate(Object x, Object y, Object search, Object folds,
                          const py::dict& options) {
  if (folds.is_none()) return run(detail::leave_one_out, x, y, options, to_search(search));
  return run(detail::cross_validate, x, y, options, to_search(search), to_folds(folds));
}

py::object relax(Object x, Object y, Object solutions, double l1_ratio, double gamma,
                 const py::dict& options) {
  return run(detail::solve_relaxed, x, y, options, to_fitted(solutions, l1_ratio), gamma);
}

py::object degrees_of_freedom(Object x, Object y, Object solutions, double l1_ratio,
                              const py::dict& options) {
  return run(detail::degrees_of_freedom, x, y, options, to_fitted(solutions, l1_ratio));
}

py::array count_free(Object solutions, Index features, const py::dict& options) {
  return to_array(
      detail::count_free(to_fitted(solutions, 1).models, features, to_options(options)));
}

py::array assign_folds(Object places, Object units, Object kinds, Index n_folds) {
  return to_array(detail::assign_folds(to_indices(places), to_indices(units),
                                       kinds.is_none() ? detail::Indices() : to_indices(kinds),
                                       n_folds));
}

py::array score(Object y,
                const py::array_t<double, py::array::c_style | py::array::forcecast>& link,
                Object metric, const std::vector<std::string>& class_names, const py::dict& given) {
  const Eigen::MatrixXd response = to_matrix_xd(y);
  const Eigen::Map<const Eigen::MatrixXd> links(link.data(), link.shape(1), link.shape(0));
  const auto chosen = to_choice<pcd::Metric>(metric, detail::kMetricNames);
  const pcd::Options options = to_options(given);
  return to_array([&] {
    const WithoutGil release;
    detail::Context context(1, heartbeat({}));
    return detail::score_new_rows(response, links, chosen, class_names, options, context);
  }());
}

double concordance(Object y, Object link, const py::dict& given) {
  pcd::Options options = to_options(given);
  options.family = pcd::Family::cox;
  detail::Context context;
  const Eigen::MatrixXd links = to_vector(link).transpose();
  return detail::score_new_rows(to_matrix_xd(y), links, pcd::Metric::concordance, {}, options,
                                context)[0];
}

double checked_soft_threshold(double z, double threshold) {
  require(threshold >= 0, "threshold must be >= 0, but is ", threshold);
  return pcd::soft_threshold(z, threshold);
}

py::dict build_info() {
  using namespace py::literals;
  const std::string eigen = detail::text(EIGEN_WORLD_VERSION) + "." +
                            detail::text(EIGEN_MAJOR_VERSION) + "." +
                            detail::text(EIGEN_MINOR_VERSION);
  return py::dict("version"_a = PCD_VERSION, "isa"_a = PCD_ISA,
                  "threads"_a = detail::thread_count(0), "compiler"_a = PCD_COMPILER,
                  "eigen"_a = eigen);
}

void translate_column_error(std::exception_ptr thrown) {
  try {
    if (thrown) std::rethrow_exception(std::move(thrown));
  } catch (const detail::ColumnError& error) {
    const py::object exception = py::handle(PyExc_ValueError)(error.what());
    exception.attr("column") = error.column;
    exception.attr("span") = py::make_tuple(error.begin, error.end);
    PyErr_SetObject(PyExc_ValueError, exception.ptr());
  }
}

void define(py::module_& module) {
  py::register_local_exception_translator(translate_column_error);
  module.attr("MOST_LEVELS") = detail::kMostLevels;
  module.def("fit_enet", fit_enet);
  module.def("enet_path", enet_path);
  module.def("fit_budget", fit_budget);
  module.def("lambda_max", lambda_max);
  module.def("cross_validate", cross_validate);
  module.def("relax", relax);
  module.def("degrees_of_freedom", degrees_of_freedom);
  module.def("count_free", count_free);
  module.def("assign_folds", assign_folds);
  module.def("families", families);
  module.def("inverse_link", inverse_link);
  module.def("solver_bytes", detail::solver_bytes);
  module.def("score", score);
  module.def("concordance", concordance);
  define_chunk_kernels(module);
  module.def("soft_threshold", py::vectorize(checked_soft_threshold));
  module.def("supported_isas", supported_isas);
  module.def("build_info", build_info);
}

}  // namespace
}  // namespace bindings

PYBIND11_MODULE(PCD_MODULE, module) { bindings::define(module); }
