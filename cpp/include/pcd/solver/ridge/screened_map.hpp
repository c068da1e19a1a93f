// With an L1 penalty or bounds, b(u) is piecewise linear. It is found on a copy of the columns that
// may be nonzero, and the kernel matrix follows those that are free.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <functional>
#include <iterator>
#include <memory>
#include <utility>
#include <vector>

#include "pcd/base/tuning.hpp"
#include "pcd/penalty/entry_lambda.hpp"
#include "pcd/penalty/minimizers.hpp"
#include "pcd/solver/ridge/primal_map.hpp"
#include "pcd/solver/screening/safe_skipping.hpp"

namespace pcd::detail {

class ScreenedMap final : public PrimalMap {
 public:
  ScreenedMap(const Design& design, const Penalties& penalties, double l1_ratio, Context& context)
      : design_(design),
        penalties_(penalties),
        unit_(Lambda::of(1, l1_ratio)),
        context_(context),
        reader_(design.columns()),
        height_(reader_->response().size()),
        slot_of_(penalties.size(), kNone),
        up_(Eigen::ArrayXd::Zero(padded(penalties.size()))),
        down_(up_),
        pass_(penalties.size()),
        kernel_(height_) {
    for (Index j = 0; j < penalties.size(); ++j) {
      const EntryLambda entry = EntryLambda::of(penalties, j);
      up_[j] = entry.up;
      down_[j] = entry.down;
    }
  }

  Image apply(const Lanes& u) override {
    std::array<Image, kImageParts> parts;
    const Index count = length(panels_);
    context_.parallel_for(kImageParts, real(count * height_ * kLine), [&](Index part) {
      Image& image = parts[part] = {Lanes::Zero(kLine, height_), Line::Zero()};
      for (Index k = part; k < count; k += kImageParts) add_image(panels_[k], u, image);
    });
    for (Index part = 1; part < kImageParts; ++part) {
      parts[0].eta += parts[part].eta;
      parts[0].penalty += parts[part].penalty;
    }
    context_.counts.column_products += used_;
    return std::move(parts[0]);
  }

  double trace() const override { return trace_; }

  const PackedSymmetric& kernel(Index lane) override {
    Indices changed;
    for (Index slot = 0; slot < used_; ++slot) {
      Member& own = member(slot);
      if (own.is_in_kernel == own.penalty.is_smooth_at(coefs(slot)[lane])) continue;
      own.is_in_kernel = !own.is_in_kernel;
      changed.push_back(slot);
    }
    for (Index first = 0; first < length(changed); first += kOuterProductsAtOnce) {
      update_kernel(&changed[first], (std::min)(kOuterProductsAtOnce, length(changed) - first));
    }
    return kernel_;
  }

  bool screen(const MatrixXd& points) override {
    // The squares of u itself could underflow.
    const double largest = (std::max)(points.cwiseAbs().maxCoeff(), kTiny);
    const double scale = largest * (std::max)((points / largest).colwise().norm().maxCoeff(), 1.0);
    const double limit = unit_.l1 / scale;
    const double error = take_pass(points / scale, limit);
    const Eigen::ArrayXd bounds = ((pass_.high.cast<double>() + error) * up_)
                                      .cwiseMax((pass_.low.cast<double>() - error) * down_);
    const auto forecast = pass_.forecast.cast<double>();
    const Indices wanted = choose(bounds, (forecast * up_).cwiseMax(forecast * down_), limit);
    const bool is_clear = std::none_of(wanted.begin(), wanted.end(), [&](Index j) {
      return bounds[j] > limit && slot_of_[j] == kNone;
    });
    refill(wanted);
    return is_clear;
  }

  void hold(Index lane) override {
    auto& [columns, values] = held_.emplace_back();
    columns.resize(used_);
    values.resize(used_);
    Index count = 0;
    for (const Index j : columns_) {
      columns[count] = j;
      values[count] = coefs(slot_of_[j])[lane];
      count += Index{values[count] != 0};
    }
    columns.resize(count);
    values.resize(count);
  }

  bool release(const std::function<bool(Coefficients&)>& take) override {
    std::vector<Coefficients> all = std::exchange(held_, {});
    return std::all_of(all.begin(), all.end(), take);
  }

 private:
  static constexpr Index kNone = -1;

  // By default a vacancy, whose coefficient is always zero.
  struct Member {
    Index column = kNone;
    Penalty penalty{0, 1, {0, 0}};
    bool is_in_kernel = false;
  };

  // kLine slots.
  struct Panel {
    Lanes z;
    LaneBlock coefs = LaneBlock::Zero();  // at the last u, with a column for each slot
    std::array<Member, kLine> members{};
  };

  Member& member(Index slot) { return panels_[slot / kLine].members[slot % kLine]; }
  Lanes::RowXpr z(Index slot) { return panels_[slot / kLine].z.row(slot % kLine); }
  LaneBlock::ColXpr coefs(Index slot) { return panels_[slot / kLine].coefs.col(slot % kLine); }

  // The panel is still in cache for the second product.
  void add_image(Panel& panel, const Lanes& u, Image& image) const {
    panel.coefs.setZero();
    add_lane_products(u.data(), panel.z.data(), height_, panel.coefs.data());
    for (Index c = 0; c < kLine; ++c) {
      const auto& [l1, l2, bounds] = panel.members[c].penalty;
      const Line g = panel.coefs.col(c);
      const Line b = minimizers(g, l1, 1 / l2, bounds.low, bounds.high);
      image.penalty += l1 * b.abs() + l2 / 2 * b.square();
      panel.coefs.col(c) = b;
    }
    add_lane_combinations(panel.coefs.data(), panel.z.data(), height_, image.eta.data());
  }

  void update_kernel(const Index* slots, Index count) {
    Lanes by_band(kLine, height_ / kLine * count);
    Vector weights(count);
    for (Index k = 0; k < count; ++k) {
      const Member& own = member(slots[k]);
      weights[k] = (own.is_in_kernel ? 1 : -1) / own.penalty.l2;
      for (Index top = 0; top < height_; top += kLine) {
        by_band.col(top / kLine * count + k) = z(slots[k]).segment<kLine>(top);
      }
    }
    kernel_.add_outer_products(by_band.data(), weights, context_);
  }

  // Returns a bound on the error of the correlations, which allows for the points that it skips.
  double take_pass(const MatrixXd& points, double limit) {
    const Index last = points.cols() - 2;
    const double leeway = std::fmax(kDualSkipMargin * limit / up_.cwiseMax(-down_).maxCoeff(), 0);
    Indices knots{0};
    const double detour = choose_knots(*reader_, points, 0, last, leeway, knots);
    knots.push_back(last + 1);
    MatrixXd probes(height_, length(knots));
    for (Index m = 0; m < length(knots); ++m) probes.col(m) = points.col(knots[m]);
    design_.bound_correlations(probes, pass_);
    ++context_.counts.passes;
    context_.counts.probes += probes.cols();
    context_.counts.skipped_probes += points.cols() - probes.cols();
    return pass_.error + detour;
  }

  // Ascending: every column whose bound is above the limit, and the best of the others.
  static Indices choose(const Eigen::ArrayXd& bounds, const Eigen::ArrayXd& forecast,
                        double limit) {
    Indices chosen;
    for (Index j = 0; j < bounds.size(); ++j) {
      if ((std::max)(bounds[j], forecast[j]) > kSpareScore * limit) chosen.push_back(j);
    }
    const auto score = [&](Index j) { return bounds[j] > limit ? kInfinity : forecast[j]; };
    Eigen::ArrayXd scores(length(chosen));
    std::transform(chosen.begin(), chosen.end(), scores.begin(), score);
    const double now = real((scores == kInfinity).count());
    const double soon = real((scores > limit).count());
    const Index most = kLine + static_cast<Index>((std::min)((1 + kMostSpareShare) * soon,
                                                             kMostForecastGrowth * now));
    if (length(chosen) <= most) return chosen;
    std::nth_element(scores.begin(), scores.begin() + most, scores.end(), std::greater<>());
    const auto is_surplus = [&](Index j) { return score(j) < scores[most]; };
    chosen.erase(std::remove_if(chosen.begin(), chosen.end(), is_surplus), chosen.end());
    return chosen;
  }

  // A column stays while it is in the kernel matrix, so that it can be taken out again.
  void refill(const Indices& wanted) {
    Indices kept;
    auto next = wanted.begin();
    for (const Index j : columns_) {
      while (next != wanted.end() && *next < j) ++next;
      if (member(slot_of_[j]).is_in_kernel || (next != wanted.end() && *next == j)) {
        kept.push_back(j);
      } else {
        evict(j);
      }
    }
    columns_.clear();
    std::set_union(kept.begin(), kept.end(), wanted.begin(), wanted.end(),
                   std::back_inserter(columns_));
    Indices newcomers;
    std::copy_if(wanted.begin(), wanted.end(), std::back_inserter(newcomers),
                 [&](Index j) { return slot_of_[j] == kNone; });
    admit(newcomers);
    panels_.resize(ceil_div(used_, kLine));
    trace_ = 0;
    for (Index slot = 0; slot < used_; ++slot) trace_ += 1 / member(slot).penalty.l2;
  }

  // The last slot fills the gap.
  void evict(Index column) {
    const Index slot = slot_of_[column];
    const Index last = --used_;
    z(slot) = z(last);
    coefs(slot) = coefs(last);
    member(slot) = member(last);
    slot_of_[member(slot).column] = slot;
    member(last) = {};
    slot_of_[column] = kNone;
  }

  void admit(const Indices& columns) {
    Vector copy(height_);
    for (auto next = columns.begin(); next != columns.end();) {
      const Index count = std::min<Index>(kOuterProductsAtOnce, columns.end() - next);
      reader_->load(first_indices(count), {next, next + count});
      for (Index k = 0; k < count; ++k, ++next) {
        if (used_ == length(panels_) * kLine) panels_.push_back({Lanes::Zero(kLine, height_)});
        const Index slot = slot_of_[*next] = used_++;
        reader_->add(k, 1, copy.setZero());
        z(slot) = copy;
        coefs(slot).setZero();
        member(slot) = {*next, penalties_[*next].times(unit_)};
      }
      context_.poll();
    }
  }

  const Design& design_;
  const Penalties& penalties_;
  Lambda unit_;
  Context& context_;
  std::unique_ptr<Columns> reader_;
  Index height_;
  Indices slot_of_;    // each column's, or kNone
  Eigen::ArrayXd up_;  // these two as in EntryLambda
  Eigen::ArrayXd down_;
  Indices columns_;  // those with a slot, ascending
  Index used_ = 0;   // the slots, which have no gaps
  std::vector<Panel> panels_;
  CorrelationBounds pass_;
  PackedSymmetric kernel_;
  double trace_ = 0;
  std::vector<Coefficients> held_;
};

}  // namespace pcd::detail
