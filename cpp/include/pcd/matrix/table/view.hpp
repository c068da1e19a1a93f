// The user's table, as pointers into their memory.
#pragma once

#include <cstdint>
#include <type_traits>
#include <variant>
#include <vector>

#include "pcd/base/errors.hpp"
#include "pcd/base/tolerances.hpp"
#include "pcd/matrix/views.hpp"

namespace pcd::detail {

// A column of numbers, which is one column of X, or of codes, which is one for each level.
struct TableColumn {
  using Code = std::int32_t;

  std::variant<const double*, const float*, const std::int8_t*, const Code*> data;
  Index stride;
  Index width;
  Index first = 0;  // of its columns in X

  // Calls visit(row, column of X, value) for each nonzero in rows [begin, end).
  template <class Visit>
  void for_each_nonzero(Index begin, Index end, const Visit& visit) const {
    std::visit(
        [&](const auto* values) {
          for (Index i = begin; i < end; ++i) {
            const auto value = values[i * stride];
            if constexpr (std::is_same_v<decltype(values), const Code*>) {
              if (value >= 0) visit(i, first + value, 1.0);
            } else {
              if (value != 0) visit(i, first, static_cast<double>(value));
            }
          }
        },
        data);
  }
};

struct TableView {
  Index rows = 0;
  Index cols = 0;
  std::vector<TableColumn> columns;

  void add(Index height, TableColumn column) {
    require(columns.empty() || height == rows, "the table has ", rows,
            " rows, so it cannot take a column of ", height);
    rows = height;
    column.first = cols;
    cols += column.width;
    columns.push_back(column);
  }
};

template <class Codes>
void check_codes(const Codes& codes, Index levels) {
  require(levels >= 1 && levels <= kMostLevels, "a column of categories must have from 1 to the ",
          "limit of ", kMostLevels, " levels, but has ", levels);
  const auto is_valid = [&](auto code) { return real(code) >= -1 && real(code) < real(levels); };
  if (codes.size() == 0 || (is_valid(codes.minCoeff()) && is_valid(codes.maxCoeff()))) return;
  for (Index i = 0; i < codes.size(); ++i) {
    require(is_valid(codes(i, 0)), "a category's code must be from -1 to ", levels - 1, ", but is ",
            codes(i, 0), " at row ", i);
  }
}

}  // namespace pcd::detail
