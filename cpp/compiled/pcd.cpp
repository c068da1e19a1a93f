// The library pcd::compiled: every call, for every view that with_view makes.
#include "pcd/api/cv_calls.hpp"

namespace pcd::detail {

template struct FitCalls<DenseView<double>>;
template struct FitCalls<DenseView<float>>;
template struct FitCalls<DenseView<std::int8_t>>;
template struct FitCalls<CompressedView<double, std::int32_t>>;
template struct FitCalls<CompressedView<double, std::int64_t>>;
template struct FitCalls<CompressedView<float, std::int32_t>>;
template struct FitCalls<CompressedView<float, std::int64_t>>;
template struct FitCalls<TableView>;

template struct CVCalls<DenseView<double>>;
template struct CVCalls<DenseView<float>>;
template struct CVCalls<DenseView<std::int8_t>>;
template struct CVCalls<CompressedView<double, std::int32_t>>;
template struct CVCalls<CompressedView<double, std::int64_t>>;
template struct CVCalls<CompressedView<float, std::int32_t>>;
template struct CVCalls<CompressedView<float, std::int64_t>>;
template struct CVCalls<TableView>;

}  // namespace pcd::detail
