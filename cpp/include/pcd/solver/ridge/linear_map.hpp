// For a ridge without bounds, b(u) is linear. One pass forms the kernel matrix, which then stands
// in for X until the coefficients are wanted.
#pragma once

#include <algorithm>
#include <utility>
#include <vector>

#include "pcd/base/tuning.hpp"
#include "pcd/matrix/dense/panels.hpp"
#include "pcd/penalty/penalties.hpp"
#include "pcd/solver/ridge/primal_map.hpp"

namespace pcd::detail {

class LinearMap final : public PrimalMap {
 public:
  LinearMap(const DenseSource& source, const Rows& rows, const Penalties& penalties,
            Context& context)
      : source_(source),
        rows_(rows),
        stats_(penalties.stats),
        context_(context),
        height_(rows.root.size()),
        weights_(Vector::Zero(padded(penalties.size()))),
        kernel_(height_) {
    for (Index j = 0; j < penalties.size(); ++j) {
      if (!penalties.is_usable(j) || penalties.factor[j] == 0) continue;
      columns_.push_back(j);
      weights_[j] = 1 / penalties[j].l2;
    }
    form_kernel();
  }

  Image apply(const Lanes& u) override {
    last_ = u;
    Image image{kernel_ * u, {}};
    image.penalty = image.eta.cwiseProduct(u).rowwise().sum() / 2;
    return image;
  }

  double trace() const override { return weights_.sum(); }
  const PackedSymmetric& kernel(Index /*lane*/) override { return kernel_; }

  void hold(Index lane) override {
    if (n_held_ % kLine == 0) held_.emplace_back(Lanes::Zero(kLine, height_));
    held_.back().row(n_held_++ % kLine) = last_.row(lane);
  }

  bool wants_more() const override { return n_held_ < (std::max)(kLeastLambdasPerPass, height_); }

  bool release(const std::function<bool(Coefficients&)>& take) override {
    const Index count = std::exchange(n_held_, 0);
    if (count == 0) return true;
    const Buffer<double> all = multiply(std::exchange(held_, {}), count);
    Coefficients own;
    for (Index k = 0; k < count; ++k) {
      const double* values = all.data() + k * weights_.size();
      own.columns = columns_;
      own.values.assign(values, values + length(columns_));
      if (length(columns_) < length(stats_)) {
        for (Index i = 0; i < length(columns_); ++i) own.values[i] = values[columns_[i]];
      }
      if (!take(own)) return false;
    }
    return true;
  }

 private:
  static constexpr Index kStrip = kOuterProductsAtOnce;

  // Calls visit(first column, panel of Z) on a strip of columns, for which `scratch` has room.
  template <class Visit>
  void for_each_panel(Index first, double* scratch, const Visit& visit) const {
    const Tile tile{0, height_, first, (std::min)(kStrip, weights_.size() - first) / kLine};
    using Strip = Eigen::Matrix<double, kStrip, 1>;
    Strip shift = Strip::Zero();
    Strip offset = shift;
    Strip scale = shift;
    for (Index c = 0; c < (std::min)(kStrip, length(stats_) - first); ++c) {
      shift[c] = stats_[first + c].shift;
      offset[c] = stats_[first + c].offset;
      scale[c] = stats_[first + c].inverse_norm();
    }
    source_.read(tile, shift.data(), rows_.root.data(), scratch);
    for (Index c = 0; c < tile.panels * kLine; c += kLine) {
      const Line own_offset = offset.segment<kLine>(c);
      const Line own_scale = scale.segment<kLine>(c);
      double* panel = scratch + c * height_;
      const double* root = rows_.root.data();
      for (Index i = 0, height = height_; i < height; ++i) {
        auto row = Line::Map(panel + i * kLine);
        row = (row - root[i] * own_offset) * own_scale;
      }
      visit(first + c, panel);
    }
  }

  void form_kernel() {
    ++context_.counts.passes;
    const Buffer<double> scratch(kStrip * height_);
    const Buffer<double> by_band(kStrip * height_);
    for (Index first = 0; first < weights_.size(); first += kStrip) {
      const Index count = (std::min)(kStrip, weights_.size() - first);
      for_each_panel(first, scratch.data(), [&](Index column, const double* panel) {
        for (Index top = 0; top < height_; top += kLine) {
          transpose_block(panel + top * kLine,
                          by_band.data() + top * count + (column - first) * kLine);
        }
      });
      kernel_.add_outer_products(by_band.data(), weights_.segment(first, count), context_);
    }
  }

  // The coefficients of every column at each of the first `count` points in turn.
  Buffer<double> multiply(const std::vector<Lanes>& points, Index count) const {
    ++context_.counts.passes;
    const Index width = weights_.size();
    Buffer<double> out(width * count);
    const double work = real(width * height_) * (1 + real(count) / kBlockedSpeedup);
    context_.parallel_for(ceil_div(width, kStrip), work, [&](Index task) {
      const Buffer<double> scratch(kStrip * height_);
      for_each_panel(task * kStrip, scratch.data(), [&](Index column, const double* panel) {
        for (Index first = 0; first < count; first += kLine) {
          LaneBlock block = LaneBlock::Zero();
          add_lane_products(panel, points[first / kLine].data(), height_, block.data());
          for (Index k = first; k < (std::min)(first + kLine, count); ++k) {
            Line::Map(out.data() + k * width + column) =
                block.col(k - first).cwiseProduct(weights_.segment<kLine>(column));
          }
        }
      });
    });
    return out;
  }

  const DenseSource& source_;
  const Rows& rows_;
  const std::vector<ColumnStats>& stats_;
  Context& context_;
  Index height_;
  Indices columns_;  // the penalised ones that are usable
  Vector weights_;   // 1 / l2 for those, and otherwise 0
  PackedSymmetric kernel_;
  Lanes last_;
  std::vector<Lanes> held_;
  Index n_held_ = 0;
};

}  // namespace pcd::detail
