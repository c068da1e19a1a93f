// The Cholesky factor of a matrix that gains and loses rows and columns.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstring>
#include <utility>
#include <vector>

#include "pcd/base/buffer.hpp"
#include "pcd/base/tolerances.hpp"
#include "pcd/base/tuning.hpp"
#include "pcd/linalg/kernels.hpp"
#include "pcd/parallel/context.hpp"

namespace pcd::detail {

// Holds T, the inverse of M's lower Cholesky factor, so that T M T' = I and M^-1 = T'T. Unlike two
// substitutions, T'T v reads the triangle once and has no chain of dependent steps.
class InverseFactor {
 public:
  static constexpr Index kMostVectors = 36;  // in one block: they should fit the second-level cache
  static constexpr Index kUpdateRank = 4;    // whose sums fit the first-level cache
  using Ranks = Eigen::Matrix<double, kUpdateRank, 1>;

  explicit InverseFactor(Context& context) : context_(context) {}

  Index size() const { return size_; }
  void clear() { size_ = 0; }

  // M^-1 v for each column v of `in`.
  template <class Dense>
  Dense solve(const Dense& in) const {
    Dense out = Dense::Zero(in.rows(), in.cols());
    apply({in.data(), out.data(), in.rows(), in.cols()});
    return out;
  }

  // The columns of M^-1 at ascending `positions`. T e_j is a column of T, so this takes half the
  // arithmetic of a solve, and each starts at its own row.
  MatrixXd inverse_columns(const Indices& positions, Index height) const {
    MatrixXd out = MatrixXd::Zero(height, length(positions));
    sum_over_rows(
        positions[0], out.data(), height, out.cols(),
        [&](Index /*part*/, Index begin, Index end, double* sum) {
          add_rows(begin, end, sum, height, [&](Scattered rows, Index top, double* images) {
            Index count = 0;
            for (; count < length(positions) && positions[count] < top + rows.count; ++count) {
              for (Index i = 0; i < rows.count; ++i)
                images[i + count * kLine] = rows[i][positions[count]];
            }
            return count;
          });
        });
    return out;
  }

  // Extends M by the columns of `border`, whose first size() rows are against the present members
  // and whose next rows are against each other. Leaves out those that depend on the ones before,
  // as far as M's rounding can tell, and returns the indices of the others. `scales` has
  // about the diagonal of M for each row of `border`: by default, ones.
  Indices append(MatrixXd& border, Vector scales = {}) {
    if (scales.size() == 0) scales.setOnes(border.rows());
    const Index old_size = size_;
    const Index count = border.cols();
    const MatrixXd corner = border.middleRows(old_size, count);
    MatrixXd projection = MatrixXd::Zero(border.rows(), count);
    SquaredNorms squared_norms = apply({border.data(), projection.data(), border.rows(), count});

    Indices accepted;
    for (Index c = 0; c < count; ++c) {
      for (Index i = 0; i < length(accepted); ++i) border(old_size + i, c) = corner(accepted[i], c);
      auto direction = projection.col(c);
      apply_rows({border.col(c).data(), direction.data(), 0, 1}, old_size, size_,
                 &squared_norms[c]);
      const double pivot = corner(c, c) - squared_norms[c];
      scales[size_] = scales[old_size + c];
      if (!(pivot > kSmallestPivot * (scales[size_] + direction.cwiseAbs2().dot(scales)))) continue;
      direction[size_] = -1;
      append_row(direction.data(), -1 / std::sqrt(pivot));
      accepted.push_back(c);
    }
    return accepted;
  }

  // Extends M by one column, given a direction d that is M-orthogonal to the present members and
  // the scale that makes d'Md one.
  void append_row(const double* direction, double scale) {
    if (size_ == length(rows_)) grow();
    double* row = rows_[size_++];
    for (Index i = 0; i < size_; ++i) row[i] = scale * direction[i];
    std::fill(row + size_, row + padded(size_), 0.0);
    ++context_.counts.factor_updates;
  }

  // Deletes the members at ascending `positions`, in one pass. Rotations gather all of a deleted
  // column into its own row, and dropping that row leaves the inverse factor of the rest.
  void remove(const Indices& positions) {
    if (positions.empty()) return;
    MatrixXd gathered = MatrixXd::Zero(padded(size_), length(positions));
    Index removed = 0;
    for (Index i = positions[0]; i < size_; ++i) {
      double* row = rows_[i];
      const Index width = padded(i + 1);
      for (Index c = 0; c < removed; c += kUpdateRank) {
        simd::with_constant<kUpdateRank>(removed - c, [&](auto count) {
          rotate<decltype(count)::value>(&positions[c], &gathered(0, c), gathered.rows(), row,
                                         width);
        });
      }
      if (removed < length(positions) && positions[removed] == i) {
        gathered.col(removed++).head(width) = row[i] * Vector::Map(row, width);
      } else {
        move_row(i, positions, removed);
      }
    }
    size_ -= removed;
    context_.counts.factor_updates += removed;
  }

  // Adds V diag(factors) V' to M for a sparse V, in one pass. With Z = T V, each row of T sheds its
  // part in the span of Z'T over the rows before. Returns false, and leaves the factor useless, if
  // M would not stay positive definite.
  bool update(const MatrixXd& vectors, const Ranks& factors) {
    using namespace simd;
    SparseRanks nonzeros;  // the rows of V, as far as those of T reach
    std::array<Ranks, kLine> images;
    MatrixXd sums = MatrixXd::Zero(kWidth * kUpdateRank, vectors.rows() / kWidth);  // Z'T
    // The inverse of diag(factors)^-1 + Z'Z, also over the rows before.
    Eigen::Matrix<double, kUpdateRank, kUpdateRank> inverse = factors.asDiagonal();
    for (Index i = 0; i < size_; ++i) {
      const Index width = padded(i + 1);
      if (i % kLine == 0) {
        for (Index j = i; j < width; ++j) {
          if (vectors.row(j).any()) nonzeros.emplace_back(j, vectors.row(j));
        }
        images = multiply_sparse({&rows_[i], (std::min)(kLine, size_ - i)}, nonzeros);
      }
      const Ranks z = images[i % kLine];
      const Ranks part = inverse.lazyProduct(z);
      const double pivot = 1 + z.dot(part);
      if (!(pivot > 0)) return false;
      inverse -= (part / pivot).lazyProduct(part.transpose());
      const Packet scale = broadcast(1 / std::sqrt(pivot));
      Packet gain[kUpdateRank];
      Packet shed[kUpdateRank];
      PCD_UNROLLED(c, kUpdateRank) {
        gain[c] = broadcast(z[c]);
        shed[c] = broadcast(-part[c]);
      }
      double* sum = sums.data();
      for (double *at = rows_[i], *end = at + width; at != end; at += kWidth) {
        const Packet old = load(at);
        Packet rest = old;
        PCD_UNROLLED(c, kUpdateRank) {
          const Packet before = load(sum);
          rest = multiply_add(shed[c], before, rest);
          store(sum, multiply_add(gain[c], old, before));
          sum += kWidth;
        }
        store(at, multiply(scale, rest));
      }
    }
    context_.counts.factor_updates += (factors.array() != 0).count();
    return true;
  }

 private:
  using SquaredNorms = std::array<double, kMostVectors>;

  using SparseRanks = std::vector<std::pair<Index, Ranks>>;

  struct Operands {
    const double* in;
    double* out;
    Index stride;
    Index count;
  };

  // out += T'T in. Returns |T in|^2.
  SquaredNorms apply(Operands vectors) const {
    std::array<SquaredNorms, kFactorParts> parts;
    const Index count = sum_over_rows(0, vectors.out, vectors.stride, vectors.count,
                                      [&](Index part, Index begin, Index end, double* sum) {
                                        parts[part] = {};
                                        apply_rows({vectors.in, sum, vectors.stride, vectors.count},
                                                   begin, end, parts[part].data());
                                      });
    for (Index part = 1; part < count; ++part) {
      for (Index j = 0; j < vectors.count; ++j) parts[0][j] += parts[part][j];
    }
    return parts[0];
  }

  void apply_rows(Operands vectors, Index begin, Index end, double* squared_norms) const {
    std::array<const double*, kMostVectors> in;
    for (Index j = 0; j < vectors.count; ++j) in[j] = vectors.in + j * vectors.stride;
    add_rows(begin, end, vectors.out, vectors.stride,
             [&](Scattered rows, Index top, double* images) {
               std::fill_n(images, kLine * vectors.count, 0.0);
               add_products(rows, {in.data(), vectors.count}, padded(top + 1), images, kLine);
               for (Index j = 0; j < vectors.count; ++j) {
                 for (Index i = 0; i < rows.count; ++i)
                   squared_norms[j] += square(images[i + j * kLine]);
               }
               return vectors.count;
             });
  }

  // Adds combinations of rows [begin, end) to the columns of `out`. For up to kLine rows at a time,
  // find(rows, the first's index, factors) gives the factors of some columns, and their number.
  template <class Find>
  void add_rows(Index begin, Index end, double* out, Index stride, const Find& find) const {
    std::array<double*, kMostVectors> targets;
    std::array<double, kLine * kMostVectors> factors;
    while (begin < end) {
      const Index width = padded(begin + 1);
      const Scattered rows{&rows_[begin], (std::min)(end, width) - begin};
      const Index count = find(rows, begin, factors.data());
      for (Index j = 0; j < count; ++j) targets[j] = out + j * stride;
      add_combinations(rows, factors.data(), kLine, targets.data(), count, 0, width);
      begin += rows.count;
    }
  }

  // Cuts the rows from `first` on into parts, for each of which add(part, begin, end, sum) adds to
  // a matrix like `out`. Returns the number of parts.
  template <class Add>
  Index sum_over_rows(Index first, double* out, Index height, Index width, const Add& add) const {
    const double area = (square(real(size_)) - square(real(first))) / 2;
    if (area < kLeastFactorToShare) {
      add(0, first, size_, out);
      return 1;
    }
    const auto cut = [&](Index part) {  // into parts of equal area
      const double row = std::sqrt(square(real(first)) + 2 * area * real(part) / kFactorParts);
      return part == 0 ? first : (std::min)(size_, padded(static_cast<Index>(row) + 1));
    };
    std::array<MatrixXd, kFactorParts> sums;
    context_.parallel_for(kFactorParts, area * real(width), [&](Index part) {
      add(part, cut(part), cut(part + 1),
          part == 0 ? out : sums[part].setZero(height, width).data());
    });
    for (Index part = 1; part < kFactorParts; ++part)
      MatrixXd::Map(out, height, width) += sums[part];
    return kFactorParts;
  }

  static std::array<Ranks, kLine> multiply_sparse(Scattered rows, const SparseRanks& nonzeros) {
    std::array<const double*, kLine> from{};
    std::array<Ranks, kLine> out;
    PCD_UNROLLED(i, kLine) {
      from[i] = rows[i];
      out[i].setZero();
    }
    for (const std::pair<Index, Ranks>& entry : nonzeros) {
      PCD_UNROLLED(i, kLine) out[i] += from[i][entry.first] * entry.second;
    }
    return out;
  }

  // Rotates `row` against each of `Count` gathered rows in turn, to clear its entries at their
  // positions. These are fast Givens rotations: a gathered row is kept times its own entry at its
  // position, and the cosines are applied last, which halves the arithmetic.
  template <int Count>
  static void rotate(const Index* positions, double* gathered, Index stride, double* row,
                     Index width) {
    using namespace simd;
    std::array<double, Count> lost{};
    PCD_UNROLLED(c, Count) lost[c] = row[positions[c]];
    Packet gain[Count];
    Packet shed[Count];
    double squared_cosine = 1;
    PCD_UNROLLED(c, Count) {
      const double* own = gathered + c * stride;
      const double kept = own[positions[c]];
      const double ratio = lost[c] / kept;
      gain[c] = broadcast(squared_cosine * lost[c]);
      shed[c] = broadcast(-ratio);
      squared_cosine /= 1 + squared_cosine * lost[c] * ratio;
      for (Index d = c + 1; d < Count; ++d) lost[d] -= ratio * own[positions[d]];
    }
    const Packet cosine = broadcast(std::sqrt(squared_cosine));
    for (Index at = 0; at < width; at += kWidth) {
      Packet rest = load(row + at);
      Packet before[Count];
      PCD_UNROLLED(c, Count) before[c] = load(gathered + c * stride + at);
      PCD_UNROLLED(c, Count) {
        store(gathered + c * stride + at, multiply_add(gain[c], rest, before[c]));
        rest = multiply_add(shed[c], before[c], rest);
      }
      store(row + at, multiply(cosine, rest));
    }
  }

  // Moves a row up by `removed` places, without the entries at the first `removed` positions.
  void move_row(Index row, const Indices& positions, Index removed) {
    double* to = rows_[row - removed];
    Index from = 0;
    for (Index c = 0; c <= removed; ++c) {
      const Index end = c < removed ? positions[c] : row + 1;
      std::memcpy(to + from - c, rows_[row] + from, sizeof(double) * (end - from));
      from = end + 1;
    }
    std::fill(to + row + 1 - removed, to + padded(row + 1 - removed), 0.0);
  }

  // Row i has padded(i + 1) entries. Rows never move, so growing copies nothing.
  void grow() {
    const Index end = size_ + std::max<Index>(2 * kLine, padded(size_ / 2));
    Index entries = 0;
    for (Index i = size_; i < end; ++i) entries += padded(i + 1);
    double* next = storage_.emplace_back(entries).data();
    for (Index i = size_; i < end; next += padded(++i)) rows_.push_back(next);
  }

  Context& context_;
  std::vector<Buffer<double>> storage_;
  std::vector<double*> rows_;
  Index size_ = 0;
};

}  // namespace pcd::detail
