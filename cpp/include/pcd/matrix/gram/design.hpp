// Columns of which nothing is known but their statistics and their Gram matrix.
#pragma once

#include <algorithm>
#include <memory>

#include "pcd/base/tolerances.hpp"
#include "pcd/matrix/gram/columns.hpp"

namespace pcd::detail {

class GramDesign final : public Design {
 public:
  explicit GramDesign(Context& context) : context_(context) {}

  std::unique_ptr<Columns> columns() const override {
    return std::make_unique<GramColumns>(gram, context_);
  }

  // A state starts with its products with every column.
  void bound_correlations(const MatrixXd& probes, CorrelationBounds& out) const override {
    take_extremes(probes.topRows(length(stats)), out);
  }

  // From exact products, with a row for each column and a column for each probe.
  static void take_extremes(const MatrixXd& products, CorrelationBounds& out) {
    for (Index m = 0, last = products.cols() - 1; m <= last; ++m) {
      for (Index j = 0; j < products.rows(); ++j) {
        const auto product = out.forecast[j] = static_cast<float>(products(j, m));
        if (m == last) continue;
        out.high[j] = m == 0 ? product : (std::max)(out.high[j], product);
        out.low[j] = m == 0 ? product : (std::min)(out.low[j], product);
      }
    }
    out.error = kFloatRounding;
  }

 private:
  Context& context_;
};

}  // namespace pcd::detail
