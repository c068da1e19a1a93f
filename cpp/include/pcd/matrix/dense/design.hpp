// The passes over a dense X: one for its statistics, then one for each batch of lambdas.
#pragma once

#include <algorithm>
#include <array>
#include <cstdint>
#include <memory>
#include <vector>

#include "pcd/base/tolerances.hpp"
#include "pcd/base/tuning.hpp"
#include "pcd/linalg/fixed_point.hpp"
#include "pcd/matrix/dense/byte_columns.hpp"
#include "pcd/matrix/dense/columns.hpp"
#include "pcd/matrix/dense/gram.hpp"

namespace pcd::detail {

// Later passes read a sketch of Z in 16-bit fixed point, a quarter of the traffic of doubles. The
// first pass keeps as much of the sketch as memory allows, and the rest is made again when needed.
// Small whole numbers need no sketch: see ByteMatrix.
class DenseDesign final : public Design {
 public:
  DenseDesign(const DenseSource& source, Index p, const Rows& rows, AccessPattern access,
              Context& context)
      : source_(source),
        rows_(rows),
        access_(access),
        context_(context),
        p_(p),
        height_(padded(rows.count)),
        depth_(ceil_div(rows.count, fixed_point::kPerWord)),
        panels_(ceil_div(p, kLine)),
        // Rows are read in pieces long enough to stream, while a strip fits the cache.
        strip_(source.is_row_major() ? std::clamp<Index>(kStripEntries / height_, 2, kWidestStrip)
                                     : 1) {
    ++context.counts.passes;
    if (gram_pays(access)) {
      form_gram(source, p, rows, *this, context);
      return;
    }
    stats.resize(p_);
    // A solver that starts on the weighted Gram matrix seldom needs more than the statistics.
    const bool is_idle = access == AccessPattern::statistics ||
                         (can_reweigh() && context.tuning.spares(real(p), 0) >=
                                               DenseDesign::least_columns_for_gram());
    const double room = is_idle ? 0 : affordable_bytes();
    if (!is_idle && real(rows.count) >= context.tuning.least_byte_rows)
      bytes_ = ByteMatrix::make(source, rows, room, stats, context);
    if (bytes_) {
      ++context.counts.byte_designs;
    } else {
      measure_and_sketch(room);
    }
  }

  std::unique_ptr<Columns> columns() const override {
    if (bytes_) return std::make_unique<ByteColumns>(*bytes_, rows_, stats, context_);
    return std::make_unique<DenseColumns>(source_, rows_, stats, context_);
  }

  std::unique_ptr<WeightedGram> weighted_gram() const override {
    if (!can_reweigh()) return nullptr;
    return std::make_unique<DenseGram>(source_, rows_, stats, context_);
  }

  double least_columns_for_gram() const override {
    return context_.tuning.weighted_gram_share * real(p_);
  }

  void bound_correlations(const MatrixXd& probes, CorrelationBounds& out) const override {
    if (bytes_) return bytes_->bound_correlations(probes, out);
    const Index count = probes.cols();
    std::vector<Word> words(count * depth_);
    for (Index m = 0; m < count; ++m) {
      for (Index at = 0; at < depth_; ++at) {
        const double* entries = &probes(at * fixed_point::kPerWord, m);
        words[at + m * depth_] =
            fixed_point::pack([&](Index i) { return fixed_point::kUnit * entries[i]; });
      }
    }
    context_.counts.remade_sketches += Index{kept_ < panels_};
    out.error = fixed_point::error_bound(rows_.count) + kFloatRounding;
    for_each_task([&](Index begin, Index end) {
      std::vector<std::int32_t> products(count * kLine);
      const auto multiply = [&](Index panel, const Word* sketch) {
        fixed_point::multiply(sketch, words.data(), count, depth_, products.data());
        summarize(products.data(), count, panel * kLine, out);
      };
      for (; begin < (std::min)(end, kept_); ++begin) multiply(begin, kept_sketch(begin));
      if (begin == end) return;
      const Buffer<Word> sketch(depth_ * kLine);
      for_each_panel(begin, end, [&](Index panel, const double* entries, const double* /*shift*/) {
        make_sketch(panel, entries, sketch.data());
        multiply(panel, sketch.data());
      });
    });
  }

 private:
  using Word = fixed_point::Word;

  bool gram_pays(AccessPattern access) const {
    const Tuning& tuning = context_.tuning;
    const double most =
        access == AccessPattern::path ? tuning.gram_columns_for_path : tuning.gram_columns_for_fit;
    return (access == AccessPattern::path || access == AccessPattern::one_lambda) &&
           rows_.count >= p_ && real(p_) <= most;
  }

  bool can_reweigh() const {
    const Tuning& tuning = context_.tuning;
    return access_ == AccessPattern::reweighted && real(p_) <= tuning.gram_columns_for_path &&
           real(rows_.count * (p_ + kLossColumns)) >= tuning.entries_for_weighted_gram &&
           real(rows_.count) >= tuning.rows_for_weighted_gram * real(p_);
  }

  double affordable_bytes() const {
    const double spare_columns =
        kSketchShare * real(p_) - kColumnsPerRootP * std::sqrt(real(p_)) - kFixedColumns;
    const double room =
        sizeof(double) * real(rows_.count) * spare_columns - kBytesPerColumn * real(p_);
    return (std::min)((std::max)(room, kLeastSketchBytes), context_.tuning.most_sketch_bytes);
  }

  Word* kept_sketch(Index panel) const { return sketch_.data() + panel * depth_ * kLine; }

  void measure_and_sketch(double room) {
    kept_ = (std::min)(panels_, static_cast<Index>(room) / (depth_ * kLine * Index{sizeof(Word)}));
    sketch_ = Buffer<Word>(kept_ * depth_ * kLine);
    for_each_task([&](Index begin, Index end) {
      for_each_panel(begin, end, [&](Index panel, const double* entries, const double* shift) {
        std::array<Moments, kLine> moments;
        add_moments(entries, {0, height_, 0, 1}, rows_, moments.data());
        for (Index c = 0; c < (std::min)(kLine, p_ - panel * kLine); ++c) {
          moments[c].shift = shift[c];
          stats[panel * kLine + c] = ColumnStats(moments[c], rows_);
        }
        if (panel < kept_) make_sketch(panel, entries, kept_sketch(panel));
      });
    });
  }

  template <class Body>
  void for_each_task(const Body& body) const {
    const Index step = strip_ * ceil_div(kTaskEntries, height_ * strip_);
    context_.parallel_for(ceil_div(panels_, step), real(height_) * real(p_), [&](Index task) {
      body(task * step, (std::min)(panels_, (task + 1) * step));
    });
  }

  template <class Body>
  void for_each_panel(Index begin, Index end, const Body& body) const {
    const Buffer<double> entries((std::min)(strip_, end - begin) * height_ * kLine);
    Vector shift(strip_ * kLine);
    for (; begin < end; begin += strip_) {
      const Tile tile{0, height_, begin * kLine, (std::min)(strip_, end - begin)};
      if (is_measured()) {
        for (Index c = 0; c < tile.panels * kLine; ++c) {
          shift[c] = stats[(std::min)(tile.first_column + c, p_ - 1)].shift;
        }
      } else {
        source_.read_row(rows_.heaviest, tile.first_column, tile.panels * kLine, shift.data());
      }
      source_.read(tile, shift.data(), rows_.root.data(), entries.data());
      for (Index panel = 0; panel < tile.panels; ++panel) {
        body(begin + panel, entries.data() + panel * tile.panel_size(), &shift[panel * kLine]);
      }
    }
  }

  // The Gram pass chooses shifts of its own. Otherwise they are the heaviest row.
  bool is_measured() const { return gram.size() > 0; }

  void make_sketch(Index panel, const double* __restrict entries, Word* __restrict out) const {
    std::array<double, kLine> scale{};
    std::array<double, kLine> offset{};
    for (Index c = 0; c < (std::min)(kLine, p_ - panel * kLine); ++c) {
      scale[c] = fixed_point::kUnit * stats[panel * kLine + c].inverse_norm();
      offset[c] = stats[panel * kLine + c].offset;
    }
    const double* __restrict root = rows_.root.data();
    for (Index at = 0, depth = depth_; at < depth; ++at) {
      const Index row = at * fixed_point::kPerWord;
      for (Index c = 0; c < kLine; ++c) {
        out[at * kLine + c] = fixed_point::pack([&](Index i) {
          return (entries[(row + i) * kLine + c] - root[row + i] * offset[c]) * scale[c];
        });
      }
    }
  }

  static void summarize(const std::int32_t* products, Index count, Index column,
                        CorrelationBounds& out) {
    using Products = Eigen::Array<std::int32_t, kLine, 1>;
    const auto probe = [&](Index m) -> Eigen::Array<float, kLine, 1> {
      return Products::Map(products + m * kLine).cast<float>();
    };
    auto high = probe(0);
    auto low = high;
    for (Index m = 1; m < count - 1; ++m) {
      high = (high.max)(probe(m));
      low = (low.min)(probe(m));
    }
    constexpr auto kScale = static_cast<float>(1 / square(fixed_point::kUnit));
    out.high.segment<kLine>(column) = kScale * high;
    out.low.segment<kLine>(column) = kScale * low;
    out.forecast.segment<kLine>(column) = kScale * probe(count - 1);
  }

  const DenseSource& source_;
  const Rows& rows_;
  AccessPattern access_;
  Context& context_;
  Index p_;
  Index height_;
  Index depth_;  // words in a column of the sketch
  Index panels_;
  Index strip_;     // panels read at once
  Index kept_ = 0;  // panels of the sketch in memory
  Buffer<Word> sketch_;
  std::unique_ptr<ByteMatrix> bytes_;
};

}  // namespace pcd::detail
