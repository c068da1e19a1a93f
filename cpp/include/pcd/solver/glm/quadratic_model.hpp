// A family's loss to second order, as a least-squares problem on the same columns.
#pragma once

#include <algorithm>
#include <cstring>
#include <memory>
#include <optional>
#include <utility>
#include <vector>

#include "pcd/base/tolerances.hpp"
#include "pcd/solver/glm/scaled_loss.hpp"
#include "pcd/solver/glm/sparse_model.hpp"

namespace pcd::detail {

// Around an expansion point with loss f and residual g, the model of the loss is
// f + g . v + v'Hv / 2, where v is that point less eta. That is half the squared norm of the state
// (v, 1) under
//
//   inner((u, a), (v, b)) = u'Hv + a g . v + b g . u + 2 a b f,
//
// in which a column is (z, 0). So H need never be inverted or split, and may couple rows or
// classes.
class QuadraticModel final : public Columns {
 public:
  QuadraticModel(std::unique_ptr<Columns> plain, Index features, ScaledLoss& scaled_loss)
      : plain_(std::move(plain)),
        scaled_loss_(scaled_loss),
        features_(features),
        size_(plain_->response().size()),
        root_(scaled_loss.root(size_ / scaled_loss.classes())) {
    const Vector eta = scaled_loss.null_eta(root_.size());
    scaled_loss.expand(eta);
    reweigh();
    is_sparse_ = plain_->has_cheap_updates() && !hessian_->couples_rows();
    last_ = is_sparse_ ? SparseModel::size(root_.size(), scaled_loss.classes()) : size_;
    move_expansion_point(eta, scaled_loss.null_loss());
  }

  // Takes H from the scaled loss's last eta. Move the expansion point next.
  void reweigh() {
    hessian_.emplace(scaled_loss_.loss(), root_, scaled_loss_.has_intercept());
    measured_.assign(measured_.size(), 0);
    seen_.resize(0);
  }

  // To the scaled loss's last eta, with the intercepts improved.
  void move_expansion_point(const Vector& eta, double loss) {
    expansion_point_ = eta;
    residual_ = scaled_loss_.residual(root_.size());
    loss_ = loss;
    if (scaled_loss_.has_intercept()) {
      const Vector step = hessian_->intercept_step(residual_);
      expansion_point_ += step;
      seen_.resize(0);
      hessian_->apply(step.data(), (pushed_ = step).data());
      residual_ -= pushed_;
    }
    response_.resize(0);
    reset_entries();
  }

  // The residual state of an eta, and back. The eta comes back with the model's best intercepts.
  Vector state_of(const Vector& eta) const {
    Vector state(last_ + 1);
    state.head(size_) = expansion_point_ - eta;
    state.tail(last_ + 1 - size_) = Vector::Unit(last_ + 1 - size_, last_ - size_);
    if (is_sparse_) hessian_->centre(state.data());
    return state;
  }

  Vector eta_of(const Vector& state) const {
    resolve(state);
    return expansion_point_ - centred_;
  }

  // The model's residual, as a state of the plain columns.
  Vector dual_of(const Vector& state) const {
    resolve(state);
    return state[last_] * residual_ + pushed_;
  }

  // step' H step, for a difference of etas.
  double quadratic_form(const Vector& step) const {
    resolve(step);
    return centred_.dot(pushed_);
  }

  const Columns& plain() const { return *plain_; }

  void load(const Indices& slots, const Indices& columns) override {
    plain_->load(slots, columns);
    for (Index i = 0; i < length(slots); ++i) {
      if (slots[i] >= length(measured_)) measured_.resize(slots[i] + 1);
      class_of_.resize(measured_.size());
      measured_[slots[i]] = 0;
      class_of_[slots[i]] = columns[i] / features_;
    }
    reset_entries();
  }

  const Vector& response() const override {
    if (response_.size() == 0) response_ = state_of(Vector::Zero(size_));
    return response_;
  }

  double dot(Index slot, const Vector& state) const override {
    if (!is_sparse_) return plain_->dot(slot, dual_of(state));
    const SparseModel::Column& column = entries_[slot];
    return state[last_] * column.correlation + entries_.dot(column, state.data());
  }

  void add(Index slot, double factor, Vector& state) const override {
    if (is_sparse_) return entries_.add(entries_[slot], factor, state.data());
    add(Indices{slot}, &factor, state);
  }

  Vector dots(const Indices& slots, const Vector& state) const override {
    return plain_->dots(slots, dual_of(state));
  }

  void add(const Indices& slots, const double* factors, Vector& state) const override {
    Vector step = Vector::Zero(size_);
    plain_->add(slots, factors, step);
    if (is_sparse_) hessian_->centre(step.data());
    state.head(size_) += step;
  }

  MatrixXd gram(const Indices& a, const Indices& b) const override {
    MatrixXd pushed(size_, length(b));
    for (Index j = 0; j < length(b); ++j) {
      Vector z = column(b[j]);
      hessian_->centre(z.data());
      hessian_->apply(z.data(), pushed.col(j).data());
      if (!is_sparse_) remember_curvature(b[j], z);
    }
    return plain_->products(a, pushed);
  }

  double inner(const Vector& a, const Vector& b) const override {
    resolve(b);
    // Once centred, a vector that H cancels gives the square of its rounding error.
    const Eigen::Map<const Vector> u(&a == &b ? centred_.data() : a.data(), size_);
    const double linear = b[last_] == 0 ? 0 : b[last_] * residual_.dot(u);
    const double other = a[last_] == 0 ? 0 : a[last_] * residual_.dot(centred_);
    return u.dot(pushed_) + linear + other + 2 * a[last_] * b[last_] * loss_;
  }

  // Whether the columns of one feature in different classes have a cheap product with each other.
  bool has_feature_blocks() const { return is_sparse_ && hessian_->classes() > 1; }
  Index feature_of(Index column) const { return column % features_; }

  double block_product(Index a, Index b) const {
    const SparseModel::Column first = entries_[a];
    return entries_.block_product(first, entries_[b]);
  }

  double cost(Index slot) const override { return plain_->cost(slot); }
  bool is_plain() const override { return false; }
  bool has_cheap_updates() const override { return is_sparse_; }
  void arrange(const Indices& slots) override { plain_->arrange(slots); }

  double curvature(Index slot) const override {
    if (is_sparse_) return entries_[slot].curvature;
    if (measured_[slot] == 0) {
      Vector z = column(slot);
      hessian_->centre(z.data());
      remember_curvature(slot, z);
    }
    return measured_[slot];
  }

 private:
  // Coupling only lowers it. The floor is about its rounding error.
  void remember_curvature(Index slot, const Vector& centred) const {
    const auto weight = Array::Map(hessian_->diagonal().data(), size_);
    measured_[slot] = (weight * centred.array().square()).sum() + kLeastColumnCurvature;
  }

  Vector column(Index slot) const {
    Vector z = Vector::Zero(size_);
    plain_->add(slot, 1, z);
    return z;
  }

  void reset_entries() {
    if (is_sparse_) entries_.reset(*plain_, class_of_, *hessian_, residual_);
  }

  // Centres a state's step and applies H. The solver asks about the same state several times.
  void resolve(const Vector& state) const {
    const auto bytes = sizeof(double) * size_;
    if (seen_.size() > 0 && std::memcmp(seen_.data(), state.data(), bytes) == 0) return;
    centred_ = seen_ = state.head(size_);
    hessian_->centre(centred_.data());
    pushed_.resize(size_);
    hessian_->apply(centred_.data(), pushed_.data());
  }

  std::unique_ptr<Columns> plain_;
  ScaledLoss& scaled_loss_;
  Index features_;
  Indices class_of_;  // by slot
  Index size_;        // of an eta
  Index last_ = 0;    // of a state, the place of the expansion point's multiple
  Vector root_;
  bool is_sparse_ = false;

  std::optional<Hessian> hessian_;
  Vector expansion_point_;
  Vector residual_;
  double loss_ = 0;

  mutable Vector response_;
  mutable SparseModel entries_;
  mutable std::vector<double> measured_;  // each slot's curvature, or 0
  mutable Vector seen_;
  mutable Vector centred_;
  mutable Vector pushed_;
};

}  // namespace pcd::detail
