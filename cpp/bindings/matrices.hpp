// An X in memory, from Python's objects to the solver's storages.
#pragma once

#include <cstdint>
#include <memory>
#include <string>

#include "convert.hpp"

namespace bindings {

// Calls use(data) with the array's data as the first of the types that it has.
template <class Type, class... Others, class Function>
auto with_data(const py::array& array, const Function& use) {
  if (py::isinstance<py::array_t<Type>>(array)) return use(static_cast<const Type*>(array.data()));
  if constexpr (sizeof...(Others) > 0) {
    return with_data<Others...>(array, use);
  } else {
    throw py::type_error("unsupported dtype " + py::str(array.dtype()).cast<std::string>());
  }
}

using MatrixPointer = std::unique_ptr<pcd::detail::Matrix>;

inline MatrixPointer to_dense(const py::array& x) {
  require(x.ndim() == 2, "X must have two dimensions");
  return with_data<double, float, std::int8_t>(x, [&](const auto* data) -> MatrixPointer {
    using Scalar = std::decay_t<decltype(*data)>;
    return std::make_unique<pcd::detail::DenseMatrix<Scalar>>(pcd::detail::DenseView<Scalar>{
        x.shape(0), x.shape(1), data, x.strides(0) / x.itemsize(), x.strides(1) / x.itemsize()});
  });
}

inline MatrixPointer to_sparse(const py::tuple& x) {
  const auto rows = x[0].cast<Index>();
  const auto cols = x[1].cast<Index>();
  const auto by_column = x[2].cast<bool>();
  const auto starts = x[3].cast<py::array>();
  const auto indices = x[4].cast<py::array>();
  const auto values = x[5].cast<py::array>();
  require(starts.size() - 1 == (by_column ? cols : rows), "sparse X has a broken indptr: its ",
          starts.size(), " entries do not fit the shape (", rows, ", ", cols, ")");
  require(indices.size() == values.size(), "sparse X has ", indices.size(), " indices for ",
          values.size(), " values");
  return with_data<std::int32_t, std::int64_t>(starts, [&](const auto* start) {
    using Integer = std::decay_t<decltype(*start)>;
    const auto* index = with_data<Integer>(indices, [](const Integer* data) { return data; });
    return with_data<double, float>(values, [&](const auto* value) -> MatrixPointer {
      const pcd::detail::CompressedView<std::decay_t<decltype(*value)>, Integer> view{
          rows, cols, by_column, start, index, value, values.size()};
      const WithoutGil release;
      return std::make_unique<pcd::detail::SparseMatrix>(view);
    });
  });
}

inline MatrixPointer to_table(const py::handle& x) {
  using pcd::detail::TableColumn;
  pcd::detail::TableView table;
  for (const py::handle part : x.attr("parts")) {
    const bool is_coded = py::isinstance<py::tuple>(part);
    const auto values = (is_coded ? part[py::int_(0)] : part).cast<py::array>();
    const Index width = is_coded ? part[py::int_(1)].cast<Index>() : 1;
    const Index stride = values.strides(0) / values.itemsize();
    const auto add = [&](const auto* data) { table.add(values.shape(0), {data, stride, width}); };
    if (is_coded) {
      with_data<TableColumn::Code>(values, [&](const auto* codes) {
        pcd::detail::check_codes(
            Eigen::VectorXi::Map(codes, values.shape(0), Eigen::InnerStride<>(stride)), width);
        add(codes);
      });
    } else {
      with_data<double, float, std::int8_t>(values, add);
    }
  }
  const WithoutGil release;
  return std::make_unique<pcd::detail::TableMatrix>(std::move(table));
}

inline MatrixPointer to_matrix(const py::object& x) {
  if (py::isinstance<py::array>(x)) return to_dense(x);
  if (py::isinstance<py::tuple>(x)) return to_sparse(x);
  return to_table(x);
}

}  // namespace bindings
