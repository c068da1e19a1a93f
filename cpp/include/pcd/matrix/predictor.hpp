// Many linear models evaluated on chosen rows of X, in one pass over those rows.
#pragma once

#include <algorithm>
#include <array>
#include <cstdint>
#include <functional>
#include <memory>
#include <vector>

#include "pcd/base/buffer.hpp"
#include "pcd/base/tuning.hpp"
#include "pcd/linalg/kernels.hpp"
#include "pcd/matrix/chunked/matrix.hpp"
#include "pcd/matrix/dense/panels.hpp"
#include "pcd/matrix/linear_model.hpp"

namespace pcd::detail {

// Numbers columns in the order in which they are first met.
class Slots {
 public:
  explicit Slots(Index p) : slot_of_(p, kAbsent) {}

  Index size() const { return length(columns_); }
  Index of(Index column) const { return slot_of_[column]; }
  const Indices& columns() const { return columns_; }

  // Numbers the new columns, and loads them into `storage` if there is one.
  void meet(const Models& models, Columns* storage) {
    const Index before = size();
    Indices slots;
    for (const LinearModel& model : models) {
      for (const Index column : model.columns) {
        if (slot_of_[column] != kAbsent) continue;
        slot_of_[column] = static_cast<std::int32_t>(slots.emplace_back(size()));
        columns_.push_back(column);
      }
    }
    if (storage != nullptr) storage->load(slots, {columns_.begin() + before, columns_.end()});
  }

 private:
  static constexpr std::int32_t kAbsent = -1;

  std::vector<std::int32_t> slot_of_;
  Indices columns_;
};

class Predictor {
 public:
  static constexpr Index kBand = 64;

  // Takes one model's predictions for the rows from place `first` on, a multiple of kBand. Each
  // row sees the models in order, but different rows may be visited at once.
  using Values = Eigen::Map<const Eigen::ArrayXd>;
  using Visit = std::function<void(Index model, Index first, const Values& values)>;

  Predictor(const Matrix& x, const Indices& rows, Context& context)
      : x_(x), rows_(rows), context_(context), slots_(x.cols) {
    if (x.dense() != nullptr || x.chunked() != nullptr) return;
    // With equal weights and no centring, the design's columns are multiples of X's own.
    uniform_ = weigh_rows({Vector::Ones(x.rows), Vector::Zero(x.rows)}, false);
    design_ = x.design(uniform_, AccessPattern::statistics, context);
    columns_ = design_->columns();
  }

  Predictor(const Predictor&) = delete;
  Predictor& operator=(const Predictor&) = delete;

  void predict(const Models& models, const Visit& visit) {
    if (models.empty()) return;
    slots_.meet(models, columns_.get());
    if (x_.chunked() != nullptr) return predict_by_chunks(models, visit);
    if (columns_) return predict_by_columns(models, visit);
    predict_by_rows(models, visit);
  }

  const Indices& rows() const { return rows_; }

  // The entries of some columns, with padded rows.
  MatrixXd read(const Indices& columns) {
    MatrixXd out = MatrixXd::Zero(padded(length(rows_)), length(columns));
    for (Index c = 0; c < length(columns); ++c) {
      if (const DenseSource* source = x_.dense()) {
        for (Index i = 0; i < length(rows_); ++i)
          source->read_row(rows_[i], columns[c], 1, &out(i, c));
      } else {
        predict(Models(1, LinearModel{Indices(1, columns[c]), {1.0}, 0}),
                [&](Index /*model*/, Index first, const Values& values) {
                  std::copy_n(values.data(), values.size(), &out(first, c));
                });
      }
    }
    return out;
  }

 private:
  static constexpr Index kGroup = 6;  // models in a tile of the kernel

  // A pass for as many models as there is room for.
  void predict_by_chunks(const Models& models, const Visit& visit) const {
    Indices columns = slots_.columns();
    std::sort(columns.begin(), columns.end());
    const Index room = x_.chunked()->room_for_probes() * ceil_div(x_.rows, length(rows_));
    for (Index first = 0; first < length(models); first += room) {
      MatrixXd coef = MatrixXd::Zero(length(columns), (std::min)(room, length(models) - first));
      for (Index m = 0; m < coef.cols(); ++m) {
        const LinearModel& model = models[first + m];
        for (Index e = 0; e < length(model.columns); ++e) {
          const auto place = std::lower_bound(columns.begin(), columns.end(), model.columns[e]);
          coef(place - columns.begin(), m) = model.values[e];
        }
      }
      MatrixXd values = x_.chunked()->predict(rows_, columns, coef);
      for (Index m = 0; m < coef.cols(); ++m) {
        values.col(m).array() += models[first + m].intercept;
        visit(first + m, 0, {values.col(m).data(), values.rows()});
      }
    }
  }

  void predict_by_columns(const Models& models, const Visit& visit) const {
    Eigen::ArrayXd values(length(rows_));
    for (Index m = 0; m < length(models); ++m) {
      const LinearModel& model = models[m];
      Vector state = Vector::Zero(columns_->response().size());
      for (Index e = 0; e < length(model.columns); ++e) {
        const Index j = model.columns[e];
        columns_->add(slots_.of(j), model.values[e] * design_->stats[j].norm, state);
      }
      for (Index i = 0; i < values.size(); ++i) values[i] = state[rows_[i]];
      values = values / uniform_.root[0] + model.intercept;
      visit(m, 0, {values.data(), values.size()});
      context_.poll();
    }
  }

  // Along a path the early models use only the early slots, which halves the work.
  void predict_by_rows(const Models& models, const Visit& visit) const {
    const Index width = padded(slots_.size());
    const Index count = length(models);
    const Buffer<double> factors(width * count);
    std::fill_n(factors.data(), width * count, 0.0);
    std::vector<const double*> vectors;
    Indices extents(ceil_div(count, kGroup));
    for (Index m = 0; m < count; ++m) {
      vectors.push_back(factors.data() + m * width);
      for (Index e = 0; e < length(models[m].columns); ++e) {
        const Index slot = slots_.of(models[m].columns[e]);
        factors.data()[slot + m * width] = models[m].values[e];
        extents[m / kGroup] = (std::max)(extents[m / kGroup], padded(slot + 1));
      }
    }
    const double work = real(length(rows_)) * real(width) * (2 + real(count) / kBlockedSpeedup);
    context_.parallel_for(ceil_div(length(rows_), kBand), work, [&](Index task) {
      const Index first = task * kBand;
      const Index height = (std::min)(kBand, length(rows_) - first);
      const Buffer<double> entries(height * width);
      const std::array<const double*, kBand> band = read_band(first, height, entries.data());
      std::array<double, kBand * kGroup> out{};
      for (Index m = 0; m < count; m += kGroup) {
        const Index size = (std::min)(kGroup, count - m);
        for (Index c = 0; c < size; ++c) {
          std::fill_n(&out[c * kBand], kBand, models[m + c].intercept);
        }
        add_products({band.data(), height}, {&vectors[m], size}, extents[m / kGroup], out.data(),
                     kBand);
        for (Index c = 0; c < size; ++c) visit(m + c, first, {&out[c * kBand], height});
      }
    });
  }

  // Copies out rows with their columns in the order of the slots, and returns where each starts.
  std::array<const double*, kBand> read_band(Index first, Index height, double* out) const {
    const DenseSource& source = *x_.dense();
    const Index used = slots_.size();
    Vector whole(kGatherCost * real(used) > real(x_.cols) ? x_.cols : 0);
    std::array<const double*, kBand> starts{};
    for (Index i = 0; i < height; ++i, out += padded(used)) {
      const Index row = rows_[first + i];
      if (whole.size() > 0) {
        source.read_row(row, 0, x_.cols, whole.data());
        for (Index slot = 0; slot < used; ++slot) out[slot] = whole[slots_.columns()[slot]];
      } else {
        for (Index slot = 0; slot < used; ++slot) {
          source.read_row(row, slots_.columns()[slot], 1, out + slot);
        }
      }
      std::fill(out + used, out + padded(used), 0.0);
      starts[i] = out;
    }
    return starts;
  }

  const Matrix& x_;
  const Indices& rows_;
  Context& context_;
  Slots slots_;
  Rows uniform_;  // these three for storage that is not dense
  std::unique_ptr<Design> design_;
  std::unique_ptr<Columns> columns_;
};

}  // namespace pcd::detail
