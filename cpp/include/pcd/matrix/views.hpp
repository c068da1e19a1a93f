// The user's X, as pointers into their memory.
#pragma once

#include "pcd/base/types.hpp"

namespace pcd::detail {

// Strides count entries, and may be negative.
template <class Scalar>
struct DenseView {
  Index rows;
  Index cols;
  const Scalar* data;
  Index row_stride;
  Index column_stride;
};

// CSC or CSR arrays that nobody has checked. Indices may be unsorted, and repeated ones add up.
template <class Scalar, class Integer>
struct CompressedView {
  Index rows;
  Index cols;
  bool by_column;
  const Integer* starts;  // one for each column or row, and one more
  const Integer* indices;
  const Scalar* values;
  Index capacity;  // of `indices` and of `values`
};

}  // namespace pcd::detail
