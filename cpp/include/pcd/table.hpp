// A view that joins blocks of numbers and vectors of category codes, to be passed as X.
#pragma once

#include <cstdint>
#include <memory>
#include <type_traits>
#include <utility>
#include <vector>

#include "pcd/matrix/table/view.hpp"

namespace pcd {

// It stands for the matrix with a 0/1 column for each level, which is never built. Doubles, floats
// and int8, and codes of int32, are used in place and must outlive the table. It keeps a copy of
// temporaries, expressions and other types.
class Table {
 public:
  // Appends the columns of a dense matrix or vector.
  template <class Block>
  Table& add_numbers(Block&& block) {
    using Scalar = typename std::decay_t<Block>::Scalar;
    constexpr bool kIsNarrow = std::is_same_v<Scalar, float> || std::is_same_v<Scalar, std::int8_t>;
    const auto x = hold<std::conditional_t<kIsNarrow, Scalar, double>>(std::forward<Block>(block));
    for (Index j = 0; j < x.cols; ++j) {
      view_.add(x.rows, {x.data + j * x.column_stride, x.row_stride, 1});
    }
    return *this;
  }

  // Appends a column for each of the levels 0, ..., levels - 1. A row whose code is -1 has none.
  template <class Codes>
  Table& add_categories(Codes&& codes, Index levels) {
    static_assert(std::is_integral_v<typename std::decay_t<Codes>::Scalar>, "codes are integers");
    detail::require(codes.cols() == 1, "codes must be one column, but there are ", codes.cols());
    detail::check_codes(codes, levels);
    const auto x = hold<std::int32_t>(std::forward<Codes>(codes));
    view_.add(x.rows, {x.data, x.row_stride, levels});
    return *this;
  }

  Index rows() const { return view_.rows; }
  Index cols() const { return view_.cols; }

  const detail::TableView& _view() const { return view_; }  // private

 private:
  template <class Scalar, class Given>
  detail::DenseView<Scalar> hold(Given&& given) {
    using Type = std::decay_t<Given>;
    constexpr bool kIsTemporary =
        !std::is_lvalue_reference_v<Given> && std::is_same_v<Type, typename Type::PlainObject>;
    if constexpr (std::is_same_v<typename Type::Scalar, Scalar> && !kIsTemporary &&
                  (Type::Flags & Eigen::DirectAccessBit) != 0) {
      return {given.rows(), given.cols(), given.data(), given.rowStride(), given.colStride()};
    } else {
      const auto copy = std::make_shared<Eigen::Matrix<Scalar, Eigen::Dynamic, Eigen::Dynamic>>(
          given.template cast<Scalar>());
      copies_.push_back(copy);
      return hold<Scalar>(*copy);
    }
  }

  detail::TableView view_;
  std::vector<std::shared_ptr<const void>> copies_;
};

}  // namespace pcd
