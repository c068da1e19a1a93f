// A family's loss to second order, as a least-squares problem on the same columns.
#pragma once

#include <algorithm>
#include <cstring>
#include <memory>
#include <optional>
#include <utility>
#include <vector>

#include "pcd/base/tolerances.hpp"
#include "pcd/base/tuning.hpp"
#include "pcd/solver/glm/class_products.hpp"
#include "pcd/solver/glm/scaled_loss.hpp"
#include "pcd/solver/glm/sparse_products.hpp"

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
  QuadraticModel(std::unique_ptr<Columns> plain, ScaledLoss& scaled_loss, Context& context)
      : plain_(std::move(plain)),
        scaled_loss_(scaled_loss),
        size_(plain_->response().size()),
        root_(scaled_loss.root(size_ / scaled_loss.classes())) {
    const Vector eta = scaled_loss.null_eta(root_.size());
    scaled_loss.expand(eta);
    reweigh();
    is_sparse_ = plain_->has_cheap_updates() && !hessian_->couples_rows();
    if (is_sparse_) {
      products_ = std::make_unique<SparseProducts>(*plain_, context);
    } else if (scaled_loss.classes() > 1) {
      products_ = std::make_unique<ClassProducts>(*plain_, context);
    }
    if (products_) products_->reweigh(*hessian_);
    move_expansion_point(eta, scaled_loss.null_loss());
  }

  // Takes H from the scaled loss's last eta. Move the expansion point next.
  void reweigh(double least_per_residual = kLeastCurvaturePerResidual) {
    hessian_.emplace(scaled_loss_.loss(), root_, scaled_loss_.has_intercept(), least_per_residual);
    if (products_) products_->reweigh(*hessian_);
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
  }

  // The residual state of an eta, and back. The eta comes back with the model's best intercepts.
  Vector state_of(const Vector& eta) const {
    Vector state(size_ + 1);
    state << expansion_point_ - eta, 1;
    return state;
  }

  Vector eta_of(const Vector& state) const {
    resolve(state);
    return expansion_point_ - centred_;
  }

  // The model's residual, as a state of the plain columns.
  Vector dual_of(const Vector& state) const {
    resolve(state);
    return state[size_] * residual_ + pushed_;
  }

  // step' H step, for a difference of etas.
  double quadratic_form(const Vector& step) const {
    resolve(step);
    return centred_.dot(pushed_);
  }

  const Columns& plain() const { return *plain_; }

  // For columns that have cheap updates.
  ColumnProducts& products() { return *products_; }

  void load(const Indices& slots, const Indices& columns) override {
    plain_->load(slots, columns);
    if (products_) return products_->load(slots);
    for (const Index slot : slots) {
      if (slot >= length(measured_)) measured_.resize(slot + 1);
      measured_[slot] = 0;
    }
  }

  const Vector& response() const override {
    if (response_.size() == 0) response_ = state_of(Vector::Zero(size_));
    return response_;
  }

  double dot(Index slot, const Vector& state) const override {
    return plain_->dot(slot, dual_of(state));
  }

  void add(Index slot, double factor, Vector& state) const override {
    add(Indices{slot}, &factor, state);
  }

  Vector dots(const Indices& slots, const Vector& state) const override {
    return plain_->dots(slots, dual_of(state));
  }

  void add(const Indices& slots, const double* factors, Vector& state) const override {
    Vector step = Vector::Zero(size_);
    plain_->add(slots, factors, step);
    state.head(size_) += step;
  }

  MatrixXd gram(const Indices& a, const Indices& b) const override {
    if (products_) return products_->gram(a, b);
    MatrixXd pushed(size_, length(b));
    for (Index j = 0; j < length(b); ++j) {
      Vector z = column(b[j]);
      hessian_->centre(z.data());
      hessian_->apply(z.data(), pushed.col(j).data());
      remember_curvature(b[j], z);
    }
    return plain_->products(a, pushed);
  }

  double inner(const Vector& a, const Vector& b) const override {
    resolve(b);
    // Once centred, a vector that H cancels gives the square of its rounding error.
    const Eigen::Map<const Vector> u(&a == &b ? centred_.data() : a.data(), size_);
    const double linear = b[size_] == 0 ? 0 : b[size_] * residual_.dot(u);
    double other = linear;
    if (&a != &b) other = a[size_] == 0 ? 0 : a[size_] * residual_.dot(centred_);
    return u.dot(pushed_) + linear + other + 2 * a[size_] * b[size_] * loss_;
  }

  double cost(Index slot) const override { return plain_->cost(slot); }
  bool is_plain() const override { return false; }
  bool has_cheap_updates() const override { return is_sparse_; }
  void arrange(const Indices& slots) override { plain_->arrange(slots); }

  double curvature(Index slot) const override {
    if (products_) return products_->curvature(slot);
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

  // Centres a state's step and applies H. The solver asks about the same state several times.
  void resolve(const Vector& state) const {
    const auto bytes = sizeof(double) * size_;
    if (seen_.size() > 0 && std::memcmp(seen_.data(), state.data(), bytes) == 0) return;
    seen_ = state.head(size_);
    centred_.resize(size_);
    pushed_.resize(size_);
    hessian_->centre(seen_.data(), centred_.data());
    hessian_->apply(centred_.data(), pushed_.data());
  }

  std::unique_ptr<Columns> plain_;
  ScaledLoss& scaled_loss_;
  Index size_;  // of an eta, and so the place of the expansion point's multiple in a state
  Vector root_;
  bool is_sparse_ = false;

  std::optional<Hessian> hessian_;
  std::unique_ptr<ColumnProducts> products_;  // null if centring each column costs no more
  Vector expansion_point_;
  Vector residual_;
  double loss_ = 0;

  mutable Vector response_;
  mutable std::vector<double> measured_;  // each slot's curvature, or 0
  mutable Vector seen_;
  mutable Vector centred_;
  mutable Vector pushed_;
};

}  // namespace pcd::detail
