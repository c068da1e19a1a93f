// A table as the dense kernels see it. A level is spelt out as 0s and 1s only within a tile.
#pragma once

#include <algorithm>
#include <type_traits>
#include <variant>

#include "pcd/matrix/dense/panels.hpp"
#include "pcd/matrix/table/view.hpp"

namespace pcd::detail {

class TableSource final : public DenseSource {
 public:
  explicit TableSource(const TableView& table) : table_(table) {}

  bool is_row_major() const override { return false; }

  void gather(const Index* columns, Index count, Index begin, Index end,
              double* const* out) const override {
    for (Index c = 0; c < count; ++c) {
      for_each_entry(columns[c], begin, end, [to = out[c]](Index i, double x) { to[i] = x; });
    }
  }

  void read_row(Index row, Index first_column, Index count, double* out) const override {
    std::fill_n(out, count, 0.0);
    const Index end = first_column + count;
    for (auto own = owner(first_column); own != table_.columns.end() && own->first < end; ++own) {
      own->for_each_nonzero(row, row + 1, [&](Index /*row*/, Index j, double x) {
        if (j >= first_column && j < end) out[j - first_column] = x;
      });
    }
  }

  void read(const Tile& tile, const double* shift, const double* root, double* out) const override {
    const Index bottom = tile.first_row + tile.height;
    for (Index panel = 0; panel < tile.panels; ++panel) {
      const Index first = tile.first_column + panel * kLine;
      for (Index top = tile.first_row; top < bottom; top += kShortPiece) {
        const Index end = (std::min)(top + kShortPiece, bottom);
        double* piece = out + panel * tile.panel_size() + (top - tile.first_row) * kLine;
        if (end > table_.rows || first + kLine > table_.cols)
          std::fill_n(piece, (end - top) * kLine, 0.0);
        for (Index c = 0; c < (std::min)(kLine, table_.cols - first); ++c) {
          const double centre = shift[panel * kLine + c];
          for_each_entry(first + c, top, (std::min)(end, table_.rows), [=](Index i, double x) {
            piece[(i - top) * kLine + c] = root[i] * (x - centre);
          });
        }
      }
    }
  }

  // Calls visit(row, value) for rows [begin, end) of a column of X.
  template <class Visit>
  void for_each_entry(Index column, Index begin, Index end, const Visit& visit) const {
    const TableColumn& own = *owner(column);
    const auto level = static_cast<TableColumn::Code>(column - own.first);
    std::visit(
        [&, stride = own.stride](const auto* values) {
          constexpr bool kIsCode = std::is_same_v<decltype(values), const TableColumn::Code*>;
          for (Index i = begin; i < end; ++i) {
            const auto value = values[i * stride];
            if constexpr (kIsCode) {
              visit(i, static_cast<double>(value == level));
            } else {
              visit(i, static_cast<double>(value));
            }
          }
        },
        own.data);
  }

 private:
  std::vector<TableColumn>::const_iterator owner(Index column) const {
    return std::partition_point(table_.columns.begin() + 1, table_.columns.end(),
                                [&](const TableColumn& own) { return own.first <= column; }) -
           1;
  }

  const TableView& table_;
};

}  // namespace pcd::detail
