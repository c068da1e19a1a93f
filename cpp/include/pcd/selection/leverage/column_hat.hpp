// The hat matrix H = Z (Z'Z + D)^-1 Z' over a solution's free columns, with D the curvature of the
// penalty. Its diagonal holds the rows' leverages, and its trace is the degrees of freedom.
// In the other families, Z'Z is taken under the loss's Hessian at the solution.
#pragma once

#include <algorithm>
#include <cmath>
#include <functional>
#include <iterator>
#include <memory>
#include <utility>
#include <vector>

#include "pcd/linalg/inverse_factor.hpp"
#include "pcd/matrix/gram/columns.hpp"
#include "pcd/matrix/predictor.hpp"
#include "pcd/selection/models.hpp"
#include "pcd/solver/glm/hessian.hpp"

namespace pcd::detail {

// The columns whose coefficients are neither zero nor on a bound, in ascending order.
inline Indices free_columns(const LinearModel& model, const Penalties& penalties) {
  Indices columns;
  for (Index e = 0; e < length(model.columns); ++e) {
    const Index j = model.columns[e];
    const Interval bounds{penalties.lower[j], penalties.upper[j]};
    if (penalties.is_usable(j) && bounds.surrounds(model.values[e])) columns.push_back(j);
  }
  return columns;
}

// The model that predicts Z direction, without the weights.
inline LinearModel to_model(const Problem& problem, Indices columns, const double* direction) {
  LinearModel model{std::move(columns), {}, 0};
  model.values.resize(model.columns.size());
  for (Index e = 0; e < length(model.columns); ++e) {
    const ColumnStats& column = problem.design->stats[model.columns[e]];
    model.values[e] = direction[e] / column.norm;
    model.intercept -= model.values[e] * column.centre();
  }
  return model;
}

// Columns of Z on the predictor's rows, which are padded.
inline MatrixXd read_design(const Problem& problem, Predictor& predictor, const Indices& columns) {
  MatrixXd z = predictor.read(columns);
  for (Index c = 0; c < length(columns); ++c) {
    const ColumnStats& column = problem.design->stats[columns[c]];
    for (Index i = 0; i < length(predictor.rows()); ++i) {
      const double root = problem.rows.root[predictor.rows()[i]];
      z(i, c) = root * (z(i, c) - column.shift - column.offset) / column.norm;
    }
  }
  return z;
}

// H as a sum of terms +-(Z d)(Z d)', one for each column that enters or leaves a factor of Z'Z + D.
class ColumnHat {
 public:
  // Takes a term's sign and its direction d, which has an entry for each of members().
  using Term = std::function<void(double sign, const Vector& direction)>;

  // `models` hold every column that will be asked for.
  ColumnHat(const Problem& problem, const Models& models, Context& context)
      : penalties_(problem.penalties),
        context_(context),
        columns_(problem.design->gram.size() > 0
                     ? std::make_unique<GramColumns>(problem.design->gram, context)
                     : problem.design->columns()),
        slots_(penalties_.size()),
        factor_(context) {
    slots_.meet(models, columns_.get());
    means_ = diagonal_ = Vector::Zero(slots_.size());
  }

  const Slots& slots() const { return slots_; }
  const Indices& members() const { return members_; }
  double curvature(Index position) const { return ridge_ * penalties_[members_[position]].l2; }

  // The length of a state, over the classes: what a Hessian's stride must be.
  Index stride(Index classes) const { return columns_->response().size() / classes; }

  // Of a member under the curvature, as a multiple of root. It is for one class with an intercept.
  double mean(Index position) const { return means_[slots_.of(members_[position])]; }

  // Of Z'Z + D.
  const InverseFactor& factor() const { return factor_; }

  // Makes H zero, with a new L2 strength and, unless it is null, a new curvature.
  void restart(double ridge, const Hessian* hessian = nullptr) {
    ridge_ = ridge;
    hessian_ = hessian;
    members_.clear();
    factor_.clear();
  }

  // Leaves out columns that depend on others, which changes nothing in H. `term` may be empty.
  void move_to(const Indices& wanted, const Term& term) {
    for (Indices leaving; !(leaving = find_leaving(wanted)).empty();) {
      emit(leaving, -1, term);
      factor_.remove(leaving);
      for (Index i = length(leaving); i-- > 0;) members_.erase(members_.begin() + leaving[i]);
    }
    Indices held = members_;
    std::sort(held.begin(), held.end());
    Indices entering;
    std::set_difference(wanted.begin(), wanted.end(), held.begin(), held.end(),
                        std::back_inserter(entering));
    std::sort(entering.begin(), entering.end(),
              [&](Index a, Index b) { return slots_.of(a) < slots_.of(b); });
    for (Index first = 0; first < length(entering); first += kBlock) {
      const auto begin = entering.begin() + first;
      append({begin, begin + (std::min)(kBlock, length(entering) - first)}, term);
    }
  }

 private:
  static constexpr Index kBlock = InverseFactor::kMostVectors;

  Indices find_leaving(const Indices& wanted) const {
    Indices positions;
    for (Index i = 0; i < length(members_) && length(positions) < kBlock; ++i) {
      if (!std::binary_search(wanted.begin(), wanted.end(), members_[i])) positions.push_back(i);
    }
    return positions;
  }

  void append(const Indices& block, const Term& term) {
    const Index before = length(members_);
    Indices all = members_;
    all.insert(all.end(), block.begin(), block.end());
    for (Index& column : all) column = slots_.of(column);
    const Indices added(all.begin() + before, all.end());
    MatrixXd border = hessian_ != nullptr ? curved_gram(all, added) : columns_->gram(all, added);
    for (Index c = 0; c < length(block); ++c) {
      border(before + c, c) += ridge_ * penalties_[block[c]].l2;
    }
    Vector scales = Vector::Ones(border.rows());
    for (Index i = 0; i < length(all) && hessian_ != nullptr; ++i) scales[i] = diagonal_[all[i]];
    Indices positions;
    for (const Index c : factor_.append(border, scales)) {
      positions.push_back(length(members_));
      members_.push_back(block[c]);
    }
    if (!positions.empty()) emit(positions, 1, term);
  }

  MatrixXd curved_gram(const Indices& all, const Indices& added) {
    const Vector& root = hessian_->root();
    const Array weight = Array::Map(hessian_->diagonal().data(), hessian_->diagonal().size());
    MatrixXd pushed(weight.size(), length(added));
    for (Index c = 0; c < length(added); ++c) {
      Vector z = Vector::Zero(weight.size());
      columns_->add(added[c], 1, z);
      hessian_->centre(z.data());
      hessian_->apply(z.data(), pushed.col(c).data());
      // Z is centred under the plain weights, so this is all that the new centre took away.
      means_[added[c]] = hessian_->basis().empty() ? 0 : -root.dot(z.head(root.size()));
      diagonal_[added[c]] = (weight * z.array().square()).sum();
    }
    return columns_->products(all, pushed);
  }

  // What the members at ascending `positions` add to H: their columns of the inverse, made
  // orthonormal under Z'Z + D.
  void emit(const Indices& positions, double sign, const Term& term) const {
    context_.poll();
    if (!term) return;
    MatrixXd directions = factor_.inverse_columns(positions, padded(length(members_)));
    for (Index c = length(positions); c-- > 0;) {
      Vector direction = directions.col(c);
      for (Index d = c + 1; d < length(positions); ++d) {
        direction -= directions(positions[c], d) * directions.col(d);
      }
      const double pivot = direction[positions[c]];
      directions.col(c) = direction *= pivot > 0 ? 1 / std::sqrt(pivot) : 0;
      term(sign, direction);
    }
  }

  const Penalties& penalties_;
  Context& context_;
  std::unique_ptr<Columns> columns_;
  Slots slots_;
  InverseFactor factor_;
  Indices members_;  // columns, in the factor's order
  double ridge_ = 0;
  const Hessian* hessian_ = nullptr;
  Vector means_;  // these two by slot, under the curvature
  Vector diagonal_;
};

}  // namespace pcd::detail
