// A tall X, dense or in chunks, summed once for each part of its rows. The Gram matrix of any union
// of parts, and a model's squared error on a part, then take no pass over X.
#pragma once

#include <algorithm>
#include <memory>
#include <optional>
#include <utility>
#include <vector>

#include "pcd/base/tolerances.hpp"
#include "pcd/base/tuning.hpp"
#include "pcd/matrix/chunked/matrix.hpp"
#include "pcd/matrix/dense/design.hpp"
#include "pcd/matrix/linear_model.hpp"

namespace pcd::detail {

// A design whose sums are known. It goes back to X only if the solver cannot trust them.
class SummedDesign final : public Design {
 public:
  SummedDesign(GramSums sums, const Matrix& x, const Rows& rows, Context& context)
      : x_(x), rows_(rows), context_(context) {
    std::move(sums).finish(x.cols, rows, *this);
  }

  std::unique_ptr<Columns> columns() const override {
    if (x_.dense() == nullptr) return direct().columns();
    return std::make_unique<DenseColumns>(*x_.dense(), rows_, stats, context_);
  }

  void bound_correlations(const MatrixXd& probes, CorrelationBounds& out) const override {
    direct().bound_correlations(probes, out);
  }

 private:
  const Design& direct() const {
    if (!direct_) direct_ = x_.design(rows_, AccessPattern::statistics, context_);
    return *direct_;
  }

  const Matrix& x_;
  const Rows& rows_;
  Context& context_;
  mutable std::unique_ptr<Design> direct_;
};

class PartitionedMatrix final : public Matrix {
 public:
  static bool pays(const Matrix& x, Index n_parts) {
    if (x.chunked() != nullptr) return x.chunked()->has_room_for_parts(n_parts);
    const double room = (std::max)(kLeastPartitionEntries, real(x.rows) * real(x.cols));
    return x.dense() != nullptr && x.rows >= x.cols &&
           real(x.cols) <= Tuning().gram_columns_for_path && n_parts <= kMostParts &&
           real(n_parts * x.cols * x.cols) <= room;
  }

  // `owner` is each row's part. Every part has some weight.
  PartitionedMatrix(const Matrix& x, const Quadratic& loss, const Indices& owner, Index n_parts,
                    Context& context)
      : Matrix(x.rows, x.cols),
        x_(x),
        span_(padded(ceil_div(rows, n_parts))),
        height_((std::min)(span_, kHeight)) {
    std::vector<Indices> members(n_parts);
    for (Index top = 0; top < span_; top += height_) {
      for (Index lane = 0; lane < n_parts; ++lane) {
        const Tile tile = tile_at(lane, top);
        const Index end = (std::min)(rows, tile.first_row + tile.height);
        for (Index row = tile.first_row; row < end; ++row) members[owner[row]].push_back(row);
      }
    }
    for (Indices& own : members) parts_.push_back(make_part(std::move(own), loss));
    if (x.chunked() != nullptr) {
      sum_chunks(owner);
    } else {
      sum_parts(context);
    }
    ++context.counts.passes;
  }

  // `weighted` must have the weights and y that this was made with, on each part that it includes.
  std::unique_ptr<Design> design(const Rows& weighted, AccessPattern /*access*/,
                                 Context& context) const override {
    // One row tells how a part's weights and y compare with those of the whole.
    const auto share = [&](const Part& part) {
      return square(weighted.root[part.heaviest()] / part.rows.root[part.rows.heaviest]);
    };
    const auto y_at = [](const Rows& of, Index i) { return of.response[i] / of.root[i]; };

    // The mean, taken about the shift of one part so that it is exact for a constant column.
    const Vector& base = std::find_if(parts_.begin(), parts_.end(), [&](auto& part) {
                           return share(part) > 0;
                         })->shift;
    Vector excess = Vector::Zero(base.size());
    for (const Part& part : parts_) {
      for (Index j = 0; j < cols && share(part) > 0; ++j) {
        excess[j] += share(part) * (part.shift[j] - base[j] + part.sums.moments(j).sum);
      }
    }
    GramSums sums(cols, base + excess);
    for (const Part& part : parts_) {
      if (share(part) == 0) continue;
      sums.merge(part.sums, part.rows, share(part),
                 y_at(weighted, part.heaviest()) - y_at(part.rows, part.rows.heaviest));
    }
    return std::make_unique<SummedDesign>(std::move(sums), x_, weighted, context);
  }

  std::optional<Entry> first_non_finite(Index column) const override {
    return x_.first_non_finite(column);
  }

  // The weighted mean of each model's squared errors on a part, |response - U b + level root|^2.
  // Nothing, if cancellation would leave one of them fewer than about ten digits.
  std::optional<Vector> squared_errors(Index index, const Models& models) const {
    const Part& part = parts_[index];
    const MatrixXd& products = part.sums.products();
    const double total = part.rows.response.squaredNorm();
    Vector errors(length(models));
    Vector later(padded(cols));  // the coefficients after the one at hand
    for (Index m = 0; m < length(models); ++m) {
      const LinearModel& model = models[m];
      double level = part.rows.centre - model.intercept;
      double mean = part.rows.overlap;
      double squares = total;
      double cross = 0;
      later.setZero();
      for (Index e = length(model.columns); e-- > 0;) {
        const Index j = model.columns[e];
        const Index top = j - j % kLine;
        const double b = model.values[e];
        const Moments& moments = part.sums.moments(j);
        level -= b * moments.shift;
        mean -= b * moments.sum;
        squares += b * (b * moments.squares);
        cross += b * (dot(&products(top, j), &later[top], later.size() - top) - moments.response);
        later[j] = b;
      }
      errors[m] = squares + 2 * cross + level * (2 * mean + level);
      if (!(errors[m] >= kLeastSurvivingShare * squares)) return std::nullopt;
    }
    return errors;
  }

 private:
  // A part's count of rows in a round varies about this, and should seldom pass kGramTileRows.
  static constexpr Index kHeight = kGramTileRows - kPartSlack;

  // Each has shifts of its own. So a column that is constant on some parts sums to exactly zero
  // over them, and an outlier costs no digits to a union that leaves it out.
  struct Part {
    Indices members;  // in the order in which they are read
    Rows rows;
    Vector shift;
    GramSums sums;
    Index summed = 0;

    Index heaviest() const { return members[rows.heaviest]; }
  };

  Part make_part(Indices members, const Quadratic& loss) const {
    Rows own = weigh_rows(restrict_to(members, loss), true);
    for (Vector* vector : {&own.root, &own.response}) {  // a tile may start at any row
      vector->conservativeResize(vector->size() + kLine);
      vector->tail(kLine).setZero();
    }
    if (x_.dense() == nullptr) return {std::move(members), std::move(own), {}, GramSums(0, {})};
    const Vector shift =
        estimate_means(*x_.dense(), cols, own, [&](Index i) { return members[i]; });
    return {std::move(members), std::move(own), shift, GramSums(cols, shift)};
  }

  void sum_chunks(const Indices& owner) {
    MatrixXd weighted(rows, 2);
    for (const Part& part : parts_) {
      for (Index i = 0; i < length(part.members); ++i) {
        weighted.row(part.members[i]) = weight_and_target(part.rows, i);
      }
    }
    std::vector<Sums> sums = x_.chunked()->sum_parts(weighted, owner, length(parts_));
    for (Index index = 0; index < length(parts_); ++index) {
      const Sums own = std::move(sums[index]);
      parts_[index].shift.setZero(padded(cols));
      parts_[index].shift.head(cols) = own.table.col(Sums::kShift).head(cols);
      parts_[index].sums = own.gram_sums();
    }
  }

  // X is cut into as many lanes as parts, and a round reads one tile from each. So every part has
  // work in every round, whether its rows are shuffled or consecutive.
  Tile tile_at(Index lane, Index top) const {
    return {lane * span_ + top, (std::min)(height_, span_ - top), 0, ceil_div(cols, kLine)};
  }

  void sum_parts(Context& context) {
    const Index lanes = length(parts_);
    const Index width = padded(cols);
    const Vector no_shift = Vector::Zero(width);
    const Vector no_weight = Vector::Ones(rows);
    const Buffer<double> tiles(lanes * height_ * width);
    const double entries = real(lanes * height_ * width);
    for (Index top = 0; top < span_; top += height_) {
      context.parallel_for(lanes, entries, [&](Index lane) {
        const Tile tile = tile_at(lane, top);
        if (tile.first_row >= rows) return;
        x_.dense()->read(tile, no_shift.data(), no_weight.data(),
                         tiles.data() + lane * height_ * width);
      });
      context.parallel_for(lanes, entries * (1 + real(width) / kBlockedSpeedup),
                           [&](Index part) { deal(tiles.data(), top, parts_[part], context); });
    }
  }

  // Adds to a part's sums its rows among the tiles of one round.
  void deal(const double* tiles, Index top, Part& part, Context& context) const {
    using Line = Eigen::Array<double, kLine, 1>;
    const Index width = padded(cols);
    const Index source_size = tile_at(0, top).panel_size();
    const Buffer<double> panels(kGramTileRows * width);
    for (std::vector<const double*> lines;; part.summed += length(lines)) {
      lines.clear();
      for (Index i = part.summed; i < length(part.members); ++i) {
        const Index lane = part.members[i] / span_;
        const Index place = part.members[i] % span_ - top;
        if (place >= height_ || length(lines) == kGramTileRows) break;
        lines.push_back(tiles + lane * height_ * width + place * kLine);
      }
      if (lines.empty()) return;
      const Tile tile{part.summed, padded(length(lines)), 0, width / kLine};
      const double* root = &part.rows.root[part.summed];
      for (Index panel = 0; panel < tile.panels; ++panel) {
        double* to = panels.data() + panel * tile.panel_size();
        const Index next = (std::min)(panel + 1, tile.panels - 1) * source_size;
        const Line shift = part.shift.segment<kLine>(panel * kLine);
        for (Index i = 0; i < length(lines); ++i) {
          simd::prefetch(lines[i] + next);
          Line::Map(to + i * kLine) = root[i] * (Line::Map(lines[i] + panel * source_size) - shift);
        }
        std::fill(to + length(lines) * kLine, to + tile.panel_size(), 0.0);
      }
      part.sums.add_panels(panels.data(), tile, part.rows, context);
    }
  }

  const Matrix& x_;
  Index span_;    // rows in a lane
  Index height_;  // and in a tile
  std::vector<Part> parts_;
};

}  // namespace pcd::detail
