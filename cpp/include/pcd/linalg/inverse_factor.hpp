// The Cholesky factor of a matrix that gains and loses rows and columns.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstring>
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

  // M^-1 v for each column v of `in`, whose entries before `first` are zero.
  template <class Dense>
  Dense solve(const Dense& in, Index first = 0) const {
    Dense out = Dense::Zero(in.rows(), in.cols());
    SquaredNorms squared_norms{};
    apply({in.data(), out.data(), in.rows(), in.cols()}, first, squared_norms);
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
    SquaredNorms squared_norms{};
    apply({border.data(), projection.data(), border.rows(), count}, 0, squared_norms);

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
      for (Index c = 0; c < removed; ++c) {
        const double kept = gathered(positions[c], c);
        const double lost = row[positions[c]];
        const double scale = 1 / std::sqrt(kept * kept + lost * lost);
        rotate(kept * scale, lost * scale, gathered.col(c).data(), row, width);
      }
      if (removed < length(positions) && positions[removed] == i) {
        std::copy_n(row, width, gathered.col(removed++).data());
      } else {
        move_row(i, positions, removed);
      }
    }
    size_ -= removed;
    context_.counts.factor_updates += removed;
  }

  // Adds V diag(factors) V' to M, in one pass. With Z = T V, each row of T sheds its part in the
  // span of Z'T over the rows before. Returns false, and leaves the factor useless, if M would not
  // stay positive definite.
  bool update(const MatrixXd& vectors, const Ranks& factors) {
    using namespace simd;
    std::array<const double*, kUpdateRank> in;
    for (Index c = 0; c < kUpdateRank; ++c) in[c] = &vectors(0, c);
    MatrixXd sums = MatrixXd::Zero(kWidth * kUpdateRank, vectors.rows() / kWidth);  // Z'T
    // The inverse of diag(factors)^-1 + Z'Z, also over the rows before.
    Eigen::Matrix<double, kUpdateRank, kUpdateRank> inverse = factors.asDiagonal();
    Eigen::Matrix<double, kLine, kUpdateRank> images;
    for (Index i = 0; i < size_; ++i) {
      const Index width = padded(i + 1);
      if (i % kLine == 0) {
        images.setZero();
        add_products({&rows_[i], (std::min)(kLine, size_ - i)}, {in.data(), kUpdateRank}, width,
                     images.data(), kLine);
      }
      const Ranks z = images.row(i % kLine);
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

  struct Operands {
    const double* in;
    double* out;
    Index stride;
    Index count;
  };

  // out += T'T in and energies += |T in|^2, over the rows from `first` on.
  void apply(Operands vectors, Index first, SquaredNorms& squared_norms) const {
    const double area = (square(real(size_)) - square(real(first))) / 2;
    if (area < kLeastFactorToShare) return apply_rows(vectors, first, size_, squared_norms.data());

    const auto cut = [&](Index part) {  // into parts of equal area
      const double row = std::sqrt(square(real(first)) + 2 * area * real(part) / kFactorParts);
      return part == 0 ? first : (std::min)(size_, padded(static_cast<Index>(row) + 1));
    };
    std::array<MatrixXd, kFactorParts> sums;
    std::array<SquaredNorms, kFactorParts> parts{};
    context_.parallel_for(kFactorParts, area * real(vectors.count), [&](Index part) {
      sums[part].setZero(vectors.stride, vectors.count);
      apply_rows({vectors.in, sums[part].data(), vectors.stride, vectors.count}, cut(part),
                 cut(part + 1), parts[part].data());
    });
    for (Index part = 0; part < kFactorParts; ++part) {
      Eigen::Map<MatrixXd>(vectors.out, vectors.stride, vectors.count) += sums[part];
      for (Index j = 0; j < vectors.count; ++j) squared_norms[j] += parts[part][j];
    }
  }

  void apply_rows(Operands vectors, Index begin, Index end, double* squared_norms) const {
    std::array<const double*, kMostVectors> in;
    std::array<double*, kMostVectors> out;
    std::array<double, kLine * kMostVectors> images;
    for (Index j = 0; j < vectors.count; ++j) {
      in[j] = vectors.in + j * vectors.stride;
      out[j] = vectors.out + j * vectors.stride;
    }
    while (begin < end) {
      const Index width = padded(begin + 1);
      const Scattered rows{&rows_[begin], (std::min)(end, width) - begin};
      std::fill_n(images.data(), kLine * vectors.count, 0.0);
      add_products(rows, {in.data(), vectors.count}, width, images.data(), kLine);
      add_combinations(rows, images.data(), kLine, out.data(), vectors.count, 0, width);
      for (Index j = 0; j < vectors.count; ++j) {
        for (Index i = 0; i < rows.count; ++i) squared_norms[j] += square(images[i + j * kLine]);
      }
      begin += rows.count;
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
