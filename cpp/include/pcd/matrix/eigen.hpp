// Picks the adaptor for an Eigen matrix.
#pragma once

#include <Eigen/SparseCore>
#include <cstdint>
#include <type_traits>

#include "pcd/matrix/dense/matrix.hpp"
#include "pcd/matrix/sparse/matrix.hpp"

namespace pcd::detail {

// Calls use(matrix). Doubles, floats and int8 in memory are used in place; anything else is
// evaluated into doubles first.
template <class Derived, class Function>
auto with_matrix(const Eigen::DenseBase<Derived>& base, const Function& use) {
  using Scalar = typename Derived::Scalar;
  const Derived& x = base.derived();
  constexpr bool kHasKernels = std::is_same_v<Scalar, double> || std::is_same_v<Scalar, float> ||
                               std::is_same_v<Scalar, std::int8_t>;
  if constexpr (kHasKernels && (Derived::Flags & Eigen::DirectAccessBit) != 0) {
    return use(DenseMatrix<Scalar>(x.data(), x.rows(), x.cols(), x.rowStride(), x.colStride()));
  } else {
    return with_matrix(MatrixXd(x.template cast<double>()), use);
  }
}

template <class Derived>
SparseMatrix adapt_compressed(const Derived& x) {
  return SparseMatrix(CompressedView<typename Derived::Scalar, typename Derived::StorageIndex>{
      x.rows(), x.cols(), !Derived::IsRowMajor, x.outerIndexPtr(), x.innerIndexPtr(), x.valuePtr(),
      x.nonZeros()});
}

template <class Derived, class Function>
auto with_matrix(const Eigen::SparseMatrixBase<Derived>& base, const Function& use) {
  const Derived& x = base.derived();
  if constexpr (std::is_base_of_v<Eigen::SparseCompressedBase<Derived>, Derived>) {
    // A block's arrays start in mid-matrix, and a sparse vector has no outer index.
    const auto* starts = x.outerIndexPtr();
    if (x.isCompressed() && starts != nullptr && starts[0] == 0) return use(adapt_compressed(x));
  }
  Eigen::SparseMatrix<double, Eigen::ColMajor, typename Derived::StorageIndex> copy =
      x.template cast<double>();
  copy.makeCompressed();
  return use(adapt_compressed(copy));
}

}  // namespace pcd::detail
