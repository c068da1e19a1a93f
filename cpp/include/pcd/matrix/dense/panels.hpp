// Dense storage as the kernels see it, whatever its type and order.
//
// A panel is kLine neighbouring columns, stored row by row, holding root * (x - shift). Entries
// beyond the edges of X are zero.
#pragma once

#include <array>
#include <cstdint>

#include "pcd/linalg/simd.hpp"
#include "pcd/matrix/matrix.hpp"

namespace pcd::detail {

// Consecutive panels, cut to a range of rows. Starts and `height` are multiples of kLine.
struct Tile {
  Index first_row;
  Index height;
  Index first_column;
  Index panels;

  Index panel_size() const { return height * kLine; }
};

class ColumnSource {
 public:
  virtual ~ColumnSource() = default;

  virtual bool is_row_major() const = 0;

  // Announces the columns that will be gathered next.
  virtual void fetch(const Indices& /*columns*/) const {}

  // Copies rows [begin, end) of `count` columns, unchanged, to the same rows of `out`.
  virtual void gather(const Index* columns, Index count, Index begin, Index end,
                      double* const* out) const = 0;
};

class DenseSource : public ColumnSource {
 public:
  // Copies part of a row, padded with zeros beyond the last column.
  virtual void read_row(Index row, Index first_column, Index count, double* out) const = 0;

  // `shift` starts at the tile's first column, and `root` at row 0.
  virtual void read(const Tile& tile, const double* shift, const double* root,
                    double* out) const = 0;

  // Copies whole columns, `stride` apart. Returns whether every entry fitted a byte.
  virtual bool read_bytes(Index /*first_column*/, Index /*count*/, std::int8_t* /*out*/,
                          Index /*stride*/) const {
    return false;
  }

  // Whether that is a plain copy.
  virtual bool has_byte_columns() const { return false; }

  // Where an entry lies in memory, and the bytes to the next row and column, for prefetching.
  struct Place {
    const char* address = nullptr;  // null unless X is one strided array
    Index down = 0;
    Index across = 0;
  };

  virtual Place locate(Index /*row*/, Index /*column*/) const { return {}; }
};

// Adds a panel's rows to the moments of its kLine columns.
inline void add_moments(const double* panel, const Tile& tile, const Rows& rows, Moments* moments) {
  using namespace simd;
  const double* root = rows.root.data() + tile.first_row;
  const double* response = rows.response.data() + tile.first_row;
  std::array<std::array<double, kLine>, 3> totals{};
  for (Index c = 0; c < kLine; c += kWidth) {
    constexpr int kChains = 4;  // independent sums, to hide the latency of each
    Packet sums[3][kChains];
    PCD_UNROLLED(t, 3 * kChains) sums[t / kChains][t % kChains] = broadcast(0);
    for (Index i = 0; i < tile.height; i += kChains) {
      PCD_UNROLLED(t, kChains) {
        const Packet u = load(panel + (i + t) * kLine + c);
        sums[0][t] = multiply_add(u, broadcast(root[i + t]), sums[0][t]);
        sums[1][t] = multiply_add(u, u, sums[1][t]);
        sums[2][t] = multiply_add(u, broadcast(response[i + t]), sums[2][t]);
      }
    }
    PCD_UNROLLED(m, 3) {
      store(&totals[m][c], add(add(sums[m][0], sums[m][1]), add(sums[m][2], sums[m][3])));
    }
  }
  for (Index c = 0; c < kLine; ++c) {
    moments[c].sum += totals[0][c];
    moments[c].squares += totals[1][c];
    moments[c].response += totals[2][c];
  }
}

}  // namespace pcd::detail
