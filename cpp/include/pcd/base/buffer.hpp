// Large uninitialised arrays.
#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>

#include "pcd/base/huge_pages.hpp"
#include "pcd/base/types.hpp"

namespace pcd::detail {

// An array that starts on a cache line. A large one asks for huge pages.
template <class T>
class Buffer {
 public:
  Buffer() = default;

  explicit Buffer(Index size) {
    const std::size_t bytes = static_cast<std::size_t>(size) * sizeof(T);
    const std::size_t alignment = bytes >= kHugePage ? kHugePage : kLine * sizeof(double);
    std::size_t room = bytes + alignment;
    storage_.reset(new std::byte[room]);
    void* start = storage_.get();
    data_ = static_cast<T*>(std::align(alignment, bytes, start, room));
    ask_for_huge_pages(start, bytes);
  }

  T* data() const { return data_; }

 private:
  std::unique_ptr<std::byte[]> storage_;
  T* data_ = nullptr;
};

}  // namespace pcd::detail
