// An X in chunks: the passes that the Python package schedules, and the kernels that they run.
#pragma once

#include <memory>
#include <optional>
#include <utility>
#include <vector>

#include "matrices.hpp"
#include "pcd/matrix/chunked/chunk_products.hpp"
#include "pcd/matrix/chunked/design.hpp"
#include "pcd/out_of_core/chunk_pass.hpp"
#include "pcd/out_of_core/ranking.hpp"
#include "selection.hpp"

namespace bindings {

inline pcd::detail::Sums to_sums(const py::handle& object) {
  const auto fields = object.cast<py::tuple>();
  return {fields[0].cast<double>(), to_matrix_xd(fields[1]), to_matrix_xd(fields[2])};
}

inline py::tuple to_tuple(pcd::detail::Sums&& sums) {
  return py::make_tuple(sums.weight, give_away(std::move(sums.table)),
                        give_away(std::move(sums.products)));
}

// Python only carries this to the chunks.
inline py::tuple to_tuple(const pcd::detail::ChunkRequest& task) {
  const pcd::detail::PassRequest& request = task.request;
  py::list duals;
  for (const auto& [latest, earlier, trend, factor] : request.duals)
    duals.append(py::make_tuple(latest, earlier, trend, factor));
  return py::make_tuple(to_array(task.labels), to_array(task.centre), to_array(task.scale),
                        to_array(task.weighted_at), to_matrix_array(request.models), request.points,
                        duals, request.for_hessian, request.visible);
}

inline pcd::detail::ChunkRequest to_chunk_request(const py::handle& object) {
  const auto fields = object.cast<py::tuple>();
  pcd::detail::PassRequest request{to_matrix_xd(fields[4]),
                                   fields[5].cast<Index>(),
                                   {},
                                   fields[7].cast<bool>(),
                                   fields[8].cast<double>()};
  for (const py::handle each : fields[6]) {
    const auto dual = each.cast<py::tuple>();
    request.duals.push_back({dual[0].cast<Index>(), dual[1].cast<Index>(), dual[2].cast<double>(),
                             dual[3].cast<double>()});
  }
  return {std::move(request), to_vector(fields[0]), to_vector(fields[1]), to_vector(fields[2]),
          to_vector(fields[3])};
}

// Its methods are called without the GIL.
class PythonChunks final : public pcd::detail::ChunkedMatrix {
  using MatrixXd = Eigen::MatrixXd;
  using Indices = pcd::detail::Indices;
  using Sums = pcd::detail::Sums;
  using Vector = pcd::detail::Vector;
  using Lock = const WithGil;

 public:
  explicit PythonChunks(const py::handle& chunks)
      : ChunkedMatrix(
            chunks.attr("shape")[py::int_(0)].cast<Index>(),
            chunks.attr("shape")[py::int_(1)].cast<Index>(),
            to_choice<Method>(chunks.attr("plan").attr("method"), {"gram", "newton", "screening"})),
        chunks_(chunks) {}

  std::unique_ptr<pcd::detail::Design> design(const pcd::detail::Rows& weighted,
                                              pcd::detail::AccessPattern /*access*/,
                                              pcd::detail::Context& context) const override {
    return std::make_unique<pcd::detail::ChunkedDesign>(*this, weighted, context);
  }

  Sums sum_columns(const MatrixXd& weighted) const override {
    Lock lock;
    return to_sums(call("sum_columns", {to_matrix_array(weighted)}));
  }

  std::vector<Sums> sum_parts(const MatrixXd& weighted, const Indices& owner,
                              Index n_parts) const override {
    Lock lock;
    std::vector<Sums> parts;
    for (const py::handle part :
         call("sum_parts", {to_matrix_array(weighted), to_array(owner), py::int_(n_parts)})) {
      parts.push_back(to_sums(part));
    }
    return parts;
  }

  pcd::detail::ChunkTotals pass(const Vector& share,
                                const pcd::detail::ChunkRequest& task) const override {
    Lock lock;
    const py::tuple totals = call("pass_loss", {to_array(share), to_tuple(task)});
    const py::list sums = totals[0];
    return {to_matrix_xd(totals[1]), sums.empty() ? Sums() : to_sums(sums[0])};
  }

  MatrixXd multiply(const MatrixXd& probes, const MatrixXd& column_table) const override {
    Lock lock;
    return to_matrix_xd(call("multiply", {to_matrix_array(probes), to_matrix_array(column_table)}));
  }

  pcd::detail::Ranking rank(const MatrixXd& probes, const MatrixXd& column_table,
                            const Vector& strengths) const override {
    Lock lock;
    const py::tuple ranking =
        call("rank", {to_matrix_array(probes), to_matrix_array(column_table), to_array(strengths)});
    return {to_vector(ranking[0]), to_vector(ranking[1])};
  }

  std::shared_ptr<Matrix> gather(const Indices& columns, bool as_dense) const override {
    Lock lock;
    py::object arrays = call("gather", {to_array(columns), py::bool_(as_dense)});
    MatrixPointer matrix = to_matrix(arrays);
    // The matrix may read the arrays in place, so they last as long as it does.
    return {matrix.release(), [held = arrays.release()](const Matrix* owned) {
              delete owned;
              Lock again;
              held.dec_ref();
            }};
  }

  MatrixXd predict(const Indices& chosen, const Indices& columns,
                   const MatrixXd& coef) const override {
    Lock lock;
    return to_matrix_xd(
        call("predict", {to_array(chosen), to_array(columns), to_matrix_array(coef)}));
  }

  Index room_for_columns(Index needed) const override {
    Lock lock;
    return call_python(chunks_.attr("plan").attr("room_for_columns"), py::make_tuple(needed))
        .cast<Index>();
  }

  bool has_room_for_all() const override {
    Lock lock;
    return call_python(chunks_.attr("plan").attr("has_room_for_all"), py::tuple()).cast<bool>();
  }

  bool has_room_for_parts(Index n_parts) const override {
    Lock lock;
    return call_python(chunks_.attr("plan").attr("has_room_for_parts"), py::make_tuple(n_parts))
        .cast<bool>();
  }

  Index room_for_probes() const override {
    Lock lock;
    return call("room_for_probes", {}).cast<Index>();
  }

 private:
  std::optional<pcd::detail::Entry> find_non_finite() const override {
    Lock lock;
    const py::object found = call("first_non_finite", {});
    if (found.is_none()) return std::nullopt;
    const py::tuple entry = found;
    return pcd::detail::Entry{entry[0].cast<Index>(), entry[1].cast<Index>(),
                              entry[2].cast<double>()};
  }

  // Not a template, which would be compiled again for each pass.
  py::object call(const char* name, std::initializer_list<py::handle> arguments) const {
    py::list list;
    for (const py::handle argument : arguments) list.append(argument);
    return call_python(chunks_.attr(name), py::tuple(list));
  }

  py::handle chunks_;
};

inline MatrixPointer to_matrix_or_chunks(const py::object& x) {
  if (py::isinstance<py::array>(x) || !py::hasattr(x, "plan")) return to_matrix(x);
  return std::make_unique<PythonChunks>(x);
}

// Lets Ctrl-C in.
inline pcd::detail::Context chunk_context(Index n_threads) {
  return pcd::detail::Context(n_threads, [](Index /*done*/, Index /*total*/) {
    const WithGil acquire;
    if (PyErr_CheckSignals() != 0) throw py::error_already_set();
  });
}

template <class Work>
auto without_gil(const Work& work) {
  const WithoutGil release;
  return work();
}

inline void define_chunk_kernels(py::module_& module) {
  namespace detail = pcd::detail;
  using Object = const py::object&;
  module.def("sum_chunk", [](Object x, Object rows, bool with_products, Index n_threads) {
    const MatrixPointer matrix = to_matrix(x);
    const Eigen::MatrixXd weighted = to_matrix_xd(rows);
    return to_tuple(without_gil([&] {
      detail::Context context = chunk_context(n_threads);
      return detail::sum_chunk(*matrix, weighted.col(0), weighted.col(1), with_products, context);
    }));
  });
  module.def("merge_sums", [](Object first, Object second) {
    detail::Sums sums = to_sums(first);
    sums.merge(to_sums(second));
    return to_tuple(std::move(sums));
  });
  module.def("multiply_chunk", [](Object x, Object column_table, Object probes, Index n_threads) {
    const MatrixPointer matrix = to_matrix(x);
    const detail::Vector centre = to_matrix_xd(column_table).col(detail::kCentre);
    const Eigen::MatrixXd vectors = to_matrix_xd(probes);
    return give_away(without_gil([&] {
      detail::Context context = chunk_context(n_threads);
      return detail::multiply_chunk(*matrix, centre, vectors, context);
    }));
  });
  module.def("rank_columns", [](Object products, Object column_table, Object strengths) {
    const auto ranking = detail::rank_columns(to_matrix_xd(products), to_matrix_xd(column_table),
                                              to_vector(strengths));
    return py::make_tuple(to_array(ranking.priority), to_array(ranking.peaks));
  });
  module.def("pass_chunk", [](Object x, Object family, Object share, Object y, Object offset,
                              Object task, Index n_threads) {
    const MatrixPointer matrix = to_matrix(x);
    const pcd::Family kind = to_family(family);
    const detail::Vector weights = to_vector(share);
    const Eigen::MatrixXd response = to_matrix_xd(y);
    const Eigen::MatrixXd offsets = to_matrix_xd(offset);
    const detail::ChunkRequest request = to_chunk_request(task);
    detail::ChunkTotals totals = without_gil([&] {
      detail::Context context = chunk_context(n_threads);
      return detail::pass_chunk(*matrix, kind, weights, response, offsets, request, context);
    });
    py::list sums;
    if (request.request.for_hessian) sums.append(to_tuple(std::move(totals.gram)));
    return py::make_tuple(sums, give_away(std::move(totals.table)));
  });
}

}  // namespace bindings
