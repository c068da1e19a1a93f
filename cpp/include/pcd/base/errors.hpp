// How bad input is refused.
#pragma once

#include <array>
#include <cmath>
#include <cstdio>
#include <stdexcept>
#include <string>
#include <type_traits>

#include "pcd/base/types.hpp"

namespace pcd::detail {

template <class Part>
std::string text(const Part& part) {
  if constexpr (std::is_floating_point_v<Part>) {
    if (std::isnan(part)) return "NaN";
    if (std::isinf(part)) return part > 0 ? "infinity" : "-infinity";
    std::array<char, 32> digits{};
    std::snprintf(digits.data(), digits.size(), "%.12g", part);
    return digits.data();
  } else if constexpr (std::is_integral_v<Part>) {
    return std::to_string(part);
  } else {
    return part;
  }
}

template <class... Parts>
void require(bool condition, const Parts&... message) {
  if (!condition) throw std::invalid_argument((text(message) + ...));
}

// A fault in one column of X, which a caller may know by name.
class ColumnError : public std::invalid_argument {
 public:
  ColumnError(const std::string& head, Index index, const char* tail)
      : std::invalid_argument(head + text(index) + tail),
        column(index),
        begin(length(head)),
        end(begin + length(text(index))) {}

  Index column;
  Index begin;  // of the index in the message
  Index end;
};

}  // namespace pcd::detail
