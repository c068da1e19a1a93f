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

  void add_column(Index j, double factor, Vector& state) const {
    if (factor == 0) return;
    double* v = state.data();
    gram_.for_each(j, [=](Index row, double value) { v[row] += factor * value; });
    v[p_] += factor * correlations_[j];
    v[p_ + 1 + j] += factor;
    v[last()] += factor * gram_.means[j];
  }

  // Gives up, returning false, beyond `most` entries.
  bool form(const Vector& curvature, double most) {
    const auto root = entries_.rows.root.head(curvature.size());
    const Vector pushed = root.cwiseProduct(curvature);
    Triangle triangle;
    triangle.rows.reserve(gram_.rows.size() / 2 + p_);
    triangle.values.reserve(gram_.rows.size() / 2 + p_);
    if (!PairSums(x_, entries_.x, context_).add_to(triangle, root.cwiseProduct(pushed), most / 2))
      return false;
    const Vector sums = x_.correlate(pushed, pushed).row(0);
    weight_ = sums[p_];
    gram_.means = sums.head(p_) * (entries_.rows.centred ? 1 / std::sqrt(weight_) : 0);
    add_others(pushed, triangle);
    mirror(triangle);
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
        out.end_column(others[first + c]);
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
    gram_.starts.assign(p_ + 1, 0);
    for_each([&](Index /*row*/, Index j, double /*value*/) { ++gram_.starts[j + 1]; });
    std::partial_sum(gram_.starts.begin(), gram_.starts.end(), gram_.starts.begin());
    gram_.rows.resize(gram_.starts.back());
    gram_.values.resize(gram_.starts.back());
    diagonal_.setConstant(p_, kLeastColumnCurvature);
    gram_.diagonal = diagonal_;
    Indices next = gram_.starts;
    for_each([&](Index row, Index j, double value) {
      gram_.rows[next[j]] = static_cast<Row>(row);
      gram_.values[next[j]++] = value;
      if (row != j) return;
      gram_.diagonal[j] += value;
      diagonal_[j] += (std::max)(value - square(gram_.means[j]), kCancellation * value);
    });
  }

  const WeightedEntries& entries_;
  Context& context_;
  Index p_;
  SparseRows x_;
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
