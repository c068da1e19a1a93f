// A copy of Z for each class, down the diagonal. Column c p + j is column j in class c, and a state
// is one of Z's for each class in turn.
#pragma once

#include <memory>
#include <utility>
#include <vector>

#include "pcd/base/tuning.hpp"
#include "pcd/matrix/matrix.hpp"

namespace pcd::detail {

class StackedColumns final : public Columns {
 public:
  StackedColumns(std::unique_ptr<Columns> single, Index p, const MatrixXd& responses)
      : single_(std::move(single)),
        p_(p),
        classes_(responses.cols()),
        size_(single_->response().size()),
        response_(Vector::Zero(size_ * classes_)),
        place_of_(p, kAbsent) {
    for (Index c = 0; c < classes_; ++c) {
      response_.segment(c * size_, responses.rows()) = responses.col(c);
    }
  }

  // A feature is stored once, however many classes have it.
  void load(const Indices& slots, const Indices& columns) override {
    for (const Index slot : slots) {
      if (slot >= length(held_)) held_.resize(slot + 1);
      release(slot);
    }
    Indices places;
    Indices features;
    for (Index i = 0; i < length(slots); ++i) {
      const Index feature = feature_of(columns[i]);
      if (place_of_[feature] == kAbsent) {
        if (vacant_.empty()) {
          vacant_.push_back(length(stored_));
          stored_.emplace_back();
        }
        place_of_[feature] = places.emplace_back(vacant_.back());
        vacant_.pop_back();
        stored_[places.back()].feature = features.emplace_back(feature);
      }
      held_[slots[i]] = {place_of_[feature], columns[i] / p_};
      ++stored_[place_of_[feature]].holders;
    }
    single_->load(places, features);
  }

  const Vector& response() const override { return response_; }

  double dot(Index slot, const Vector& state) const override {
    return single_->dot(place(slot), part(state, class_of(slot)));
  }

  void add(Index slot, double factor, Vector& state) const override {
    add(Indices{slot}, &factor, state);
  }

  // If the slots share enough of their features, each is read once for all the classes.
  Vector dots(const Indices& slots, const Vector& state) const override {
    Indices row_of;
    const Indices places = distinct_places(slots, row_of);
    const double together =
        real(classes_) * (single_->total_cost(places) / kAllClassesSpeedup + real(size_));
    if (together > total_cost(slots)) return products(slots, state).col(0);
    const MatrixXd all =
        single_->products(places, state.head(size_ * classes_).reshaped(size_, classes_));
    Vector out(length(slots));
    for (Index i = 0; i < out.size(); ++i)
      out[i] = all(row_of[place(slots[i])], class_of(slots[i]));
    return out;
  }

  MatrixXd products(const Indices& slots, const MatrixXd& states) const override {
    MatrixXd out = MatrixXd::Zero(padded(length(slots)), states.cols());
    for_each_class(slots, [&](Index c, const Indices& own, const Indices& positions) {
      const MatrixXd found = single_->products(own, states.middleRows(c * size_, size_));
      for (Index i = 0; i < length(own); ++i) out.row(positions[i]) = found.row(i);
    });
    return out;
  }

  void add(const Indices& slots, const double* factors, Vector& state) const override {
    for_each_class(slots, [&](Index c, const Indices& own, const Indices& positions) {
      Vector own_factors(length(own));
      for (Index i = 0; i < length(own); ++i) own_factors[i] = factors[positions[i]];
      Vector sum = part(state, c);
      single_->add(own, own_factors.data(), sum);
      state.segment(c * size_, size_) = sum;
    });
  }

  MatrixXd gram(const Indices& a, const Indices& b) const override {
    MatrixXd out = single_->gram(places_of(a), places_of(b));
    for (Index j = 0; j < length(b); ++j) {
      for (Index i = 0; i < length(a); ++i) out(i, j) *= class_of(a[i]) == class_of(b[j]) ? 1 : 0;
    }
    return out;
  }

  double inner(const Vector& a, const Vector& b) const override {
    double sum = 0;
    for (Index c = 0; c < classes_; ++c) sum += single_->inner(part(a, c), part(b, c));
    return sum;
  }

  double cost(Index slot) const override { return single_->cost(place(slot)); }
  bool has_cheap_updates() const override { return single_->has_cheap_updates(); }
  SparseEntries entries(Index slot) const override { return single_->entries(place(slot)); }
  Index class_of(Index slot) const override { return held_[slot].own_class; }
  Index feature_of(Index column) const override { return column % p_; }

  Vector within_class(Index slot) const override { return single_->within_class(place(slot)); }

  void arrange(const Indices& slots) override {
    std::vector<char> is_kept(held_.size());
    for (const Index slot : slots) is_kept[slot] = 1;
    for (Index slot = 0; slot < length(held_); ++slot) {
      if (is_kept[slot] == 0) release(slot);
    }
    Indices row_of;
    single_->arrange(distinct_places(slots, row_of));
  }

 private:
  static constexpr Index kAbsent = -1;

  // A "place" is a slot of single_.
  struct Held {
    Index place = kAbsent;
    Index own_class = 0;
  };

  struct Stored {
    Index feature = 0;
    Index holders = 0;
  };

  Index place(Index slot) const { return held_[slot].place; }

  void release(Index slot) {
    const Index freed = std::exchange(held_[slot].place, kAbsent);
    if (freed == kAbsent || --stored_[freed].holders > 0) return;
    place_of_[stored_[freed].feature] = kAbsent;
    vacant_.push_back(freed);
  }

  Indices places_of(Indices slots) const {
    for (Index& slot : slots) slot = place(slot);
    return slots;
  }

  // In order of appearance. `position` tells where each place is among them.
  Indices distinct_places(const Indices& slots, Indices& position) const {
    position.assign(stored_.size(), kAbsent);
    Indices places;
    for (const Index slot : slots) {
      if (position[place(slot)] != kAbsent) continue;
      position[place(slot)] = length(places);
      places.push_back(place(slot));
    }
    return places;
  }

  Vector part(const Vector& state, Index c) const { return state.segment(c * size_, size_); }

  // Calls visit(class, the places of its slots, their positions) for each class that has some.
  template <class Visit>
  void for_each_class(const Indices& slots, const Visit& visit) const {
    std::vector<Indices> own(classes_);
    std::vector<Indices> positions(classes_);
    for (Index i = 0; i < length(slots); ++i) {
      own[class_of(slots[i])].push_back(place(slots[i]));
      positions[class_of(slots[i])].push_back(i);
    }
    for (Index c = 0; c < classes_; ++c) {
      if (!own[c].empty()) visit(c, own[c], positions[c]);
    }
  }

  std::unique_ptr<Columns> single_;
  Index p_;
  Index classes_;
  Index size_;  // of one class's state
  Vector response_;
  std::vector<Held> held_;      // by slot
  std::vector<Stored> stored_;  // by place
  Indices place_of_;            // by feature
  Indices vacant_;
};

class StackedDesign final : public Design {
 public:
  // `single` was made from the first of the rows, which differ only in their responses.
  StackedDesign(const Matrix& x, std::unique_ptr<Design> single, const std::vector<Rows>& rows,
                Context& context)
      : single_(std::move(single)), responses_(rows[0].response.size(), length(rows)) {
    for (Index c = 0; c < length(rows); ++c) {
      responses_.col(c) = rows[c].response;
      stats.insert(stats.end(), single_->stats.begin(), single_->stats.end());
      if (c == 0) continue;
      const std::unique_ptr<Design> other = x.design(rows[c], AccessPattern::statistics, context);
      for (Index j = 0; j < x.cols; ++j) {
        stats[c * x.cols + j].correlation = other->stats[j].correlation;
      }
    }
  }

  std::unique_ptr<Columns> columns() const override {
    return std::make_unique<StackedColumns>(single_->columns(), length(single_->stats), responses_);
  }

  void bound_correlations(const MatrixXd& probes, CorrelationBounds& out) const override {
    const Index p = length(single_->stats);
    const Index size = probes.rows() / responses_.cols();
    CorrelationBounds part(p);
    for (Index c = 0; c < responses_.cols(); ++c) {
      single_->bound_correlations(probes.middleRows(c * size, size), part);
      out.high.segment(c * p, p) = part.high.head(p);
      out.low.segment(c * p, p) = part.low.head(p);
      out.forecast.segment(c * p, p) = part.forecast.head(p);
    }
    out.error = part.error;
  }

 private:
  std::unique_ptr<Design> single_;
  MatrixXd responses_;
};

}  // namespace pcd::detail
