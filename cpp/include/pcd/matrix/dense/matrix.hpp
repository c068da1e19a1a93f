// The adaptor for dense storage: doubles, floats or bytes with any strides, used in place.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstdlib>
#include <memory>
#include <optional>
#include <type_traits>

#include "pcd/base/tuning.hpp"
#include "pcd/matrix/dense/design.hpp"
#include "pcd/matrix/dense/in_place.hpp"
#include "pcd/matrix/views.hpp"

namespace pcd::detail {

template <class Scalar>
class DenseMatrix final : public Matrix, private DenseSource {
 public:
  explicit DenseMatrix(const DenseView<Scalar>& view)
      : Matrix(view.rows, view.cols),
        data_(view.data),
        down_(view.row_stride),
        across_(view.column_stride) {}

  std::unique_ptr<Design> design(const Rows& weighted, AccessPattern access,
                                 Context& context) const override {
    const DenseSource& source = *this;
    if constexpr (std::is_same_v<Scalar, double>) {
      if (access == AccessPattern::one_lambda) {
        auto own =
            InPlaceDesign::make({rows, cols, data_, down_, across_}, source, weighted, context);
        if (own) return own;
      }
    }
    return std::make_unique<DenseDesign>(source, cols, weighted, access, context);
  }

  const DenseSource* dense() const override { return this; }

  std::optional<Entry> first_non_finite(Index column) const override {
    for (Index i = 0; i < rows; ++i) {
      if (!std::isfinite(value(i, column))) return Entry{i, column, value(i, column)};
    }
    return std::nullopt;
  }

 private:
  const Scalar* at(Index row, Index column) const { return data_ + row * down_ + column * across_; }
  double value(Index row, Index column) const { return static_cast<double>(*at(row, column)); }

  bool is_row_major() const override { return std::abs(across_) < std::abs(down_); }

  // Only with a whole tile from there on.
  Place locate(Index row, Index column) const override {
    if (row + kGramTileRows > rows || cols < kLine) return {};
    constexpr Index kBytes = sizeof(Scalar);
    return {reinterpret_cast<const char*>(at(row, (std::min)(column, cols - kLine))),
            kBytes * down_, kBytes * across_};
  }

  void read_row(Index row, Index first_column, Index count, double* out) const override {
    for (Index c = 0; c < count; ++c) {
      out[c] = first_column + c < cols ? value(row, first_column + c) : 0;
    }
  }

  void read(const Tile& tile, const double* shift, const double* root, double* out) const override {
    // The part of the tile that whole vector loads can cover.
    Tile fast = tile;
    fast.panels = (std::min)(tile.panels, (cols - tile.first_column) / kLine);
    Index height = (std::min)(tile.height, rows - tile.first_row);
    if (across_ == 1) {
      read_by_rows(fast, height, shift, root, out);
    } else if (down_ == 1 && rows - tile.first_row >= simd::kWidth) {
      read_by_columns(fast, height, shift, root, out);
    } else {
      fast.panels = 0;
    }
    for (Index panel = 0; panel < tile.panels; ++panel) {
      double* to = out + panel * tile.panel_size();
      const Index first = tile.first_column + panel * kLine;
      const Index filled = panel < fast.panels ? height : 0;
      std::fill(to + filled * kLine, to + tile.panel_size(), 0.0);
      for (Index i = filled; i < height; ++i) {
        const Index row = tile.first_row + i;
        for (Index c = 0; c < (std::min)(kLine, cols - first); ++c) {
          to[i * kLine + c] = root[row] * (value(row, first + c) - shift[panel * kLine + c]);
        }
      }
    }
  }

  void read_by_rows(const Tile& tile, Index height, const double* shift, const double* root,
                    double* out) const {
    using namespace simd;
    // Short pieces of distant rows defeat the hardware's prefetcher.
    constexpr Index kLineBytes = kLine * sizeof(double);
    const Index ahead = std::max<Index>(2, kLineBytes / Index{sizeof(Scalar)} / (tile.panels + 1));
    const Index panel_size = tile.panel_size();
    for (Index i = 0; i < height; ++i) {
      const Index row = tile.first_row + i;
      const Scalar* from = at(row, tile.first_column);
      const Scalar* next =
          at((std::min)(row + kPrefetchDepth * ahead, rows - 1), tile.first_column);
      const Packet weight = broadcast(root[row]);
      double* to = out + i * kLine;
      for (Index c = 0, end = tile.panels * kLine; c < end; c += kLine, to += panel_size) {
        prefetch(next + c);
        PCD_UNROLLED(part, kLine / kWidth) {
          const Index j = c + part * kWidth;
          store(to + part * kWidth, multiply(weight, subtract(load(from + j), load(shift + j))));
        }
      }
    }
  }

  void read_by_columns(const Tile& tile, Index height, const double* shift, const double* root,
                       double* out) const {
    using namespace simd;
    const Index across = across_;
    for (Index c = 0; c < tile.panels * kLine; c += kWidth) {
      const Index column = tile.first_column + c;
      const Scalar* from = at(tile.first_row, column);
      const Scalar* next = at(tile.first_row, (std::min)(column + kLine, cols - kWidth));
      const double* weights = root + tile.first_row;
      const Packet centre = load(shift + c);
      double* to = out + c / kLine * tile.panel_size() + c % kLine;
      for (Index start = 0; start < height; start += kWidth) {
        const Index i = (std::min)(start, height - kWidth);  // the last square overlaps
        Square square;
        PCD_UNROLLED(t, kWidth) {
          prefetch(next + t * across + i);
          square.packet[t] = load(from + t * across + i);
        }
        transpose(square);
        PCD_UNROLLED(t, kWidth) {
          store(to + (i + t) * kLine,
                multiply(broadcast(weights[i + t]), subtract(square.packet[t], centre)));
        }
      }
    }
  }

  bool has_byte_columns() const override { return std::is_same_v<Scalar, Byte> && down_ == 1; }

  bool read_bytes(Index first_column, Index count, Byte* out, Index stride) const override {
    // As in `gather`.
    const Index band = is_row_major() ? 2 * kLine : rows;
    bool fits = true;
    for (Index top = 0; top < rows; top += band) {
      const Index height = (std::min)(band, rows - top);
      for (Index i = top + band; i < (std::min)(top + 2 * band, rows); ++i) {
        for (Index c = 0; c < count; c += kLine) simd::prefetch(at(i, first_column + c));
      }
      for (Index c = 0; c < count; ++c)
        fits &= to_bytes(at(top, first_column + c), down_, height, out + c * stride + top);
    }
    return fits;
  }

  void gather(const Index* columns, Index count, Index begin, Index end,
              double* const* out) const override {
    // A few rows at a time when they are far apart, so that their pages stay in the TLB.
    const Index band = is_row_major() ? 2 * kLine : end - begin;
    for (Index top = begin; top < end; top += band) {
      const Index bottom = (std::min)(top + band, end);
      for (Index c = 0; c < count; ++c) {
        const Scalar* from = at(0, columns[c]);
        double* to = out[c];
        if (down_ == 1) {
          std::copy(from + top, from + bottom, to + top);
        } else {
          const Scalar* next = at(0, columns[(std::min)(c + 2, count - 1)]);
          for (Index i = top; i < bottom; ++i) {
            simd::prefetch(next + i * down_);
            to[i] = static_cast<double>(from[i * down_]);
          }
        }
      }
    }
  }

  const Scalar* data_;
  Index down_;
  Index across_;
};

}  // namespace pcd::detail
