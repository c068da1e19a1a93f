// The Gram matrix of a tall sparse X. For categories it is diagonal within a factor and a table of
// counts between two, and so is far smaller than X.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstdint>
#include <memory>
#include <numeric>
#include <utility>
#include <vector>

#include "pcd/base/tolerances.hpp"
#include "pcd/base/tuning.hpp"
#include "pcd/matrix/sparse/by_rows.hpp"

namespace pcd::detail {

// With S = U'HU, the Gram matrix is S - m m', where m takes out the intercept. As in GramColumns,
// the response is column p, and the vector [Z response] c has the state (v, c). But the term of
// rank one is kept apart, as a last entry: the vector's products are v - m last.
class SparseGram final : public WeightedGram {
 public:
  // Null unless it should save time.
  static std::unique_ptr<WeightedGram> make(const WeightedEntries& entries,
                                            const std::vector<ColumnStats>& stats,
                                            Context& context) {
    const double allowance = context.tuning.sparse_gram_allowance;
    if (allowance * real(entries.rows.count) < kRowsForSparseGram * real(length(stats)))
      return nullptr;
    auto gram = std::make_unique<SparseGram>(entries, stats, context);
    const double size = allowance * real(entries.x.entries());
    if (real(length(gram->x_.others)) > allowance * kMostValuedColumns ||
        gram->x_.pairs > kMostPairsPerEntry * size)
      return nullptr;
    gram->x_.list_rows();
    if (!gram->form(Vector::Ones(entries.rows.count), size)) return nullptr;
    Vector correlations(length(stats));
    for (Index j = 0; j < length(stats); ++j) correlations[j] = stats[j].correlation;
    gram->set_response(correlations, entries.rows.response.squaredNorm(),
                       Vector::Zero(length(stats)));
    return gram;
  }

  SparseGram(const WeightedEntries& entries, const std::vector<ColumnStats>& stats,
             Context& context)
      : entries_(entries), context_(context), p_(length(stats)), x_(entries, stats), columns_(p_) {}

  void reweigh(const Vector& curvature) override { form(curvature, kInfinity); }
  double weight() const override { return weight_; }
  Vector means() const override { return rank_one_ / std::sqrt(weight_); }

  double error() const override {
    const Index terms = (std::min)(entries_.rows.count, x_.rows_per_sum());
    return kSumRounding + kEpsilon * real(terms + entries_.rows.count / kRowsPerSum) / 2;
  }

  Vector multiply(const Vector& coef, double level) const override {
    return x_.multiply(coef, level);
  }

  Eigen::Array2Xd correlate(const Vector& first, const Vector& second) const override {
    ++context_.counts.passes;
    return x_.correlate(first, second);
  }

  void set_response(const Vector& correlations, double squared_norm,
                    const Vector& origin) override {
    correlations_ = correlations;
    squared_norm_ = squared_norm;
    origin_ = origin;
    response_.resize(0);
  }

  Vector state_at(const Vector& coef) const override {
    Vector state = Vector::Zero(last() + 1);
    state.head(p_ + 1) << correlations_, squared_norm_;
    state[2 * p_ + 1] = 1;
    for (Index j = 0; j < p_; ++j) add_column(j, origin_[j] - coef[j], state);
    return state;
  }

  void load(const Indices& slots, const Indices& columns) override {
    for (Index i = 0; i < length(slots); ++i) columns_[slots[i]] = columns[i];
  }

  const Vector& response() const override {
    if (response_.size() == 0) response_ = state_at(Vector::Zero(p_));
    return response_;
  }

  double dot(Index slot, const Vector& state) const override {
    return state[columns_[slot]] - rank_one_[columns_[slot]] * state[last()];
  }

  void add(Index slot, double factor, Vector& state) const override {
    add_column(columns_[slot], factor, state);
  }

  Vector dots(const Indices& slots, const Vector& state) const override {
    Vector out(length(slots));
    for (Index i = 0; i < length(slots); ++i) out[i] = dot(slots[i], state);
    return out;
  }

  void add(const Indices& slots, const double* factors, Vector& state) const override {
    for (Index i = 0; i < length(slots); ++i) add(slots[i], factors[i], state);
  }

  MatrixXd gram(const Indices& a, const Indices& b) const override {
    MatrixXd out = MatrixXd::Zero(padded(length(a)), length(b));
    for (Index j = 0; j < length(b); ++j) {
      Vector state = Vector::Zero(last() + 1);
      add(b[j], 1, state);
      out.col(j).head(length(a)) = dots(a, state);
    }
    return out;
  }

  double inner(const Vector& a, const Vector& b) const override {
    return a.head(p_ + 1).dot(b.segment(p_ + 1, p_ + 1)) - a[last()] * b[last()];
  }

  double cost(Index slot) const override {
    const Index j = columns_[slot];
    return kGramEntryCost * real(starts_[j + 1] - starts_[j] + kColumnOverhead);
  }

  double curvature(Index slot) const override { return diagonal_[columns_[slot]]; }
  bool has_cheap_updates() const override { return true; }

 private:
  using Row = std::int32_t;

  // One triangle of S, in compressed columns of any order.
  struct Triangle {
    Indices columns;
    Indices ends{0};
    std::vector<Row> rows;
    std::vector<double> values;
  };

  Index last() const { return 2 * p_ + 2; }

  void add_column(Index j, double factor, Vector& state) const {
    if (factor == 0) return;
    double* v = state.data();
    const Row* rows = rows_.data();
    const double* values = values_.data();
    for (Index e = starts_[j], end = starts_[j + 1]; e < end; ++e) v[rows[e]] += factor * values[e];
    v[p_] += factor * correlations_[j];
    v[p_ + 1 + j] += factor;
    v[last()] += factor * rank_one_[j];
  }

  // Gives up, returning false, beyond `most` entries.
  bool form(const Vector& curvature, double most) {
    const auto root = entries_.rows.root.head(curvature.size());
    const Vector pushed = root.cwiseProduct(curvature);
    Triangle triangle;
    triangle.rows.reserve(rows_.size() / 2 + p_);
    triangle.values.reserve(rows_.size() / 2 + p_);
    if (!add_indicators(root.cwiseProduct(pushed), most, triangle)) return false;
    const Vector sums = x_.correlate(pushed, pushed).row(0);
    weight_ = sums[p_];
    rank_one_ = sums.head(p_) * (entries_.rows.centred ? 1 / std::sqrt(weight_) : 0);
    add_others(pushed, triangle);
    mirror(triangle);
    return true;
  }

  bool add_indicators(const Vector& weight, double most, Triangle& out) const {
    Vector part = Vector::Zero(p_);
    Vector total = Vector::Zero(p_);
    Indices seen_in(p_, -1);
    for (const Index j : x_.indicators) {
      const auto [rows, values, count] = entries_.x[j];
      const Index begin = length(out.rows);
      for (Index top = 0; top < count; top += x_.rows_per_sum()) {
        for (Index e = top; e < (std::min)(count, top + x_.rows_per_sum()); ++e) {
          // The rows of a level lie far apart.
          const Index ahead = rows[(std::min)(e + kRowsAhead, count - 1)];
          x_.prefetch(ahead, rows[(std::min)(e + 2 * kRowsAhead, count - 1)]);
          simd::prefetch(&weight[ahead]);
          const double own = weight[rows[e]];
          if (own == 0) continue;
          for (const Row *k = x_.begin(rows[e]), *end = x_.end(rows[e]); k != end && *k <= j; ++k) {
            if (std::exchange(seen_in[*k], j) != j) out.rows.push_back(*k);
            part[*k] += own;
          }
        }
        for (Index e = begin; e < length(out.rows); ++e)
          total[out.rows[e]] += std::exchange(part[out.rows[e]], 0.0);
        context_.poll();
      }
      for (Index e = begin; e < length(out.rows); ++e) {
        const Index k = out.rows[e];
        out.values.push_back(std::exchange(total[k], 0.0) * x_.value[j] * x_.value[k]);
      }
      out.columns.push_back(j);
      out.ends.push_back(length(out.rows));
      if (2 * real(length(out.rows)) > most) return false;
    }
    return true;
  }

  // A pass gives the whole columns of two.
  void add_others(const Vector& pushed, Triangle& out) const {
    const Indices& others = x_.others;
    for (Index first = 0; first < length(others); first += 2) {
      const Index count = std::min<Index>(2, length(others) - first);
      std::array<Vector, 2> images;
      for (Index c = 0; c < count; ++c) {
        images[c].setZero(pushed.size());
        x_.for_each_entry(others[first + c],
                          [&](Index i, double u) { images[c][i] = u * pushed[i]; });
      }
      const Eigen::Array2Xd products = x_.correlate(images[0], images[count - 1]);
      for (Index c = 0; c < count; ++c) {
        const Index begin = length(out.rows);
        for (const Index k : x_.indicators) out.rows.push_back(static_cast<Row>(k));
        for (Index e = 0; e <= first + c; ++e) out.rows.push_back(static_cast<Row>(others[e]));
        for (Index e = begin; e < length(out.rows); ++e)
          out.values.push_back(products(c, out.rows[e]));
        out.columns.push_back(others[first + c]);
        out.ends.push_back(length(out.rows));
      }
      context_.poll();
    }
  }

  void mirror(const Triangle& triangle) {
    const auto for_each = [&](const auto& visit) {
      for (Index c = 0; c < length(triangle.columns); ++c) {
        const Index j = triangle.columns[c];
        for (Index e = triangle.ends[c]; e < triangle.ends[c + 1]; ++e) {
          const Index k = triangle.rows[e];
          visit(k, j, triangle.values[e]);
          if (k != j) visit(j, k, triangle.values[e]);
        }
      }
    };
    starts_.assign(p_ + 1, 0);
    for_each([&](Index /*row*/, Index j, double /*value*/) { ++starts_[j + 1]; });
    std::partial_sum(starts_.begin(), starts_.end(), starts_.begin());
    rows_.resize(starts_.back());
    values_.resize(starts_.back());
    diagonal_.setConstant(p_, kLeastColumnCurvature);
    Indices next = starts_;
    for_each([&](Index row, Index j, double value) {
      rows_[next[j]] = static_cast<Row>(row);
      values_[next[j]++] = value;
      if (row == j) diagonal_[j] += (std::max)(value - square(rank_one_[j]), kCancellation * value);
    });
  }

  const WeightedEntries& entries_;
  Context& context_;
  Index p_;
  SparseRows x_;
  Indices columns_;  // by slot

  Indices starts_;  // S, with both triangles
  std::vector<Row> rows_;
  std::vector<double> values_;
  Vector rank_one_;  // m
  Vector diagonal_;
  double weight_ = 1;

  Vector correlations_;  // see set_response
  double squared_norm_ = 0;
  Vector origin_;
  mutable Vector response_;
};

}  // namespace pcd::detail
