// From an Eigen matrix to a view of it, which is all that the compiled library needs to know.
#pragma once

#include <Eigen/SparseCore>
#include <cstdint>
#include <type_traits>

#include "pcd/matrix/views.hpp"
#include "pcd/table.hpp"

namespace pcd::detail {

template <class Type, class... Choices>
inline constexpr bool kIsAnyOf = (std::is_same_v<Type, Choices> || ...);

// Calls use(view). Doubles, floats and int8 in memory are used in place; anything else is
// evaluated into doubles first.
template <class Derived, class Function>
auto with_view(const Eigen::DenseBase<Derived>& base, const Function& use) {
  using Scalar = typename Derived::Scalar;
  const Derived& x = base.derived();
  if constexpr (kIsAnyOf<Scalar, double, float, std::int8_t> &&
                (Derived::Flags & Eigen::DirectAccessBit) != 0) {
    return use(DenseView<Scalar>{x.rows(), x.cols(), x.data(), x.rowStride(), x.colStride()});
  } else {
    return with_view(MatrixXd(x.template cast<double>()), use);
  }
}

template <class Derived>
CompressedView<typename Derived::Scalar, typename Derived::StorageIndex> view_of(const Derived& x) {
  return {x.rows(),          x.cols(),     !Derived::IsRowMajor, x.outerIndexPtr(),
          x.innerIndexPtr(), x.valuePtr(), x.nonZeros()};
}

template <class Derived, class Function>
auto with_view(const Eigen::SparseMatrixBase<Derived>& base, const Function& use) {
  using Integer = typename Derived::StorageIndex;
  constexpr bool kHasUsualIndex = kIsAnyOf<Integer, std::int32_t, std::int64_t>;
  const Derived& x = base.derived();
  if constexpr (std::is_base_of_v<Eigen::SparseCompressedBase<Derived>, Derived> &&
                kHasUsualIndex && kIsAnyOf<typename Derived::Scalar, double, float>) {
    // A block's arrays start in mid-matrix, and a sparse vector has no outer index.
    const auto* starts = x.outerIndexPtr();
    if (x.isCompressed() && starts != nullptr && starts[0] == 0) return use(view_of(x));
  }
  Eigen::SparseMatrix<double, Eigen::ColMajor,
                      std::conditional_t<kHasUsualIndex, Integer, std::int64_t>>
      copy = x.template cast<double>();
  copy.makeCompressed();
  return use(view_of(copy));
}

template <class Function>
auto with_view(const Table& table, const Function& use) {
  return use(table._view());
}

}  // namespace pcd::detail
