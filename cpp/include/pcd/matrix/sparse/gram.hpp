// The Gram matrix of a tall sparse X. For categories it is diagonal within a factor and a table of
// counts between two, and so is far smaller than X.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstdint>
#include <memory>
#include <vector>

#include "pcd/base/tolerances.hpp"
#include "pcd/base/tuning.hpp"
#include "pcd/matrix/gram_entries.hpp"
#include "pcd/matrix/sparse/pair_sums.hpp"
#include "pcd/matrix/sparse/row_pass.hpp"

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
    if (!gram->form(size)) return nullptr;
    Vector correlations(length(stats));
    for (Index j = 0; j < length(stats); ++j) correlations[j] = stats[j].correlation;
    gram->set_response(correlations, entries.rows.response.squaredNorm(),
                       Vector::Zero(length(stats)));
    return gram;
  }

  SparseGram(const WeightedEntries& entries, const std::vector<ColumnStats>& stats,
             Context& context)
      : entries_(entries),
        context_(context),
        p_(length(stats)),
        x_(entries, stats),
        pairs_(x_, entries.x, context),
        columns_(p_) {}

  void reweigh(const Vector& curvature) override {
    const Vector pushed = root().cwiseProduct(curvature);
    const Vector weight = root().cwiseProduct(pushed);
    pairs_.refill(gram_, weight);
    complete(pushed, weight);
  }

  double weight() const override { return weight_; }
  Vector means() const override { return gram_.means / std::sqrt(weight_); }

  double error() const override {
    const Index terms = (std::min)(entries_.rows.count, x_.rows_per_sum());
    return kSumRounding + kEpsilon * real(terms + entries_.rows.count / kRowsPerSum) / 2;
  }

  PassPlan plan() const override {
    const double n = real(x_.rows());
    const double product = kEntryCost * real(entries_.x.entries()) / n;
    return {SparseRowPass::kHeight, kSparseLanes, product, kPairCost * x_.pairs / n + product};
  }

  std::unique_ptr<RowPass> start_pass(const MatrixXd& coefs, Index count) const override {
    return std::make_unique<SparseRowPass>(x_, coefs, count);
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
    for (const Index j : gram_.order) add_column(j, origin_[j] - coef[j], state);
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
    return state[columns_[slot]] - gram_.means[columns_[slot]] * state[last()];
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
    return kGramEntryCost * real(gram_.count(columns_[slot]) + kColumnOverhead);
  }

  double curvature(Index slot) const override { return diagonal_[columns_[slot]]; }
  bool has_cheap_updates() const override { return true; }
  const GramEntries* gram_entries() const override { return &gram_; }

 private:
  using Row = std::int32_t;

  Index last() const { return 2 * p_ + 2; }
  Eigen::Ref<const Vector> root() const { return entries_.rows.root.head(entries_.rows.count); }

  void add_column(Index j, double factor, Vector& state) const {
    if (factor == 0) return;
    double* v = state.data();
    gram_.for_each(j, [=](Index row, double value) { v[row] += factor * value; });
    v[p_] += factor * correlations_[j];
    v[p_ + 1 + j] += factor;
    v[last()] += factor * gram_.means[j];
  }

  // Gives up, returning false, beyond `most` entries.
  bool form(double most) {
    const Vector weight = root().cwiseAbs2();
    if (!pairs_.form(gram_, weight, most)) return false;
    complete(root(), weight);
    return true;
  }

  // Adds what the pairs of indicators leave out. `pushed` is the weight over the root.
  void complete(const Vector& pushed, const Vector& weight) {
    weight_ = 0;
    for (Index top = 0; top < weight.size(); top += kRowsPerSum)
      weight_ += weight.segment(top, (std::min)(kRowsPerSum, weight.size() - top)).sum();
    Vector sums = Vector::Zero(p_);
    add_others(pushed, sums);
    Vector squares = Vector::Zero(p_);
    for (const Index j : gram_.order) {
      const auto begin = gram_.rows.begin();
      const Index e = std::find(begin + gram_.starts[j], begin + gram_.ends[j], j) - begin;
      if (e < gram_.ends[j]) squares[j] = gram_.values[e];
    }
    for (const Index j : x_.indicators) sums[j] = squares[j] / x_.value[j];
    gram_.means = sums * (entries_.rows.centred ? 1 / std::sqrt(weight_) : 0);
    gram_.diagonal = squares.array() + kLeastColumnCurvature;
    diagonal_ = (squares - gram_.means.cwiseAbs2()).cwiseMax(kCancellation * squares).array() +
                kLeastColumnCurvature;
  }

  // A pass gives the whole columns of two, and their weighted sums.
  void add_others(const Vector& pushed, Vector& sums) {
    const Indices& others = x_.others;
    const auto put = [&](Index e, Index row, double value) {
      gram_.rows[e] = static_cast<Row>(row);
      gram_.values[e] = value;
    };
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
        const Index j = others[first + c];
        Index next = gram_.starts[j];
        const auto put_both = [&](Index k) {
          put(next++, k, products(c, k));
          put(gram_.ends[k] - length(others) + first + c, j, products(c, k));
        };
        std::for_each(x_.indicators.begin(), x_.indicators.end(), put_both);
        std::for_each(others.begin(), others.begin() + first + c + 1, put_both);
        sums[j] = products(c, p_);
      }
      context_.poll();
    }
  }

  const WeightedEntries& entries_;
  Context& context_;
  Index p_;
  SparseRows x_;
  PairSums pairs_;
  Indices columns_;  // by slot

  GramEntries gram_;
  Vector diagonal_;  // of S - m m'
  double weight_ = 1;

  Vector correlations_;  // see set_response
  double squared_norm_ = 0;
  Vector origin_;
  mutable Vector response_;
};

}  // namespace pcd::detail
