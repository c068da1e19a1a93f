// What every loss must do. A family is tested as soon as it is in the table.
#include <pcd/solver/glm/hessian.hpp>

#include "support.hpp"

namespace {

using pcd::detail::FamilyRecord;
using pcd::detail::Loss;

// Small whole numbers, with ties, of the kind that the family takes.
MatrixXd response_for(const FamilyRecord& family, Index n) {
  const bool is_binary =
      family.response == pcd::detail::Response::classes && !family.has_class_axis();
  MatrixXd y(n, family.is_survival() ? 2 : 1);
  for (Index i = 0; i < n; ++i) {
    y(i, 0) = static_cast<double>(i % (is_binary ? 2 : 4));
    if (family.is_survival()) y(i, 1) = i % 3 == 0 ? 0 : 1;
  }
  return y;
}

// Calls check(family, y, loss, predictor, direction).
template <class Check>
void for_each_loss(const Check& check) {
  const Index n = 23;
  VectorXd weights = gaussian(n, 1, 30).cwiseAbs();
  weights[5] = 0;
  pcd::Options options;
  for (std::size_t f = 0; f < pcd::detail::Families::kRecords.size(); ++f) {
    options.family =
        static_cast<pcd::Family>(f);  // NOLINT(clang-analyzer-optin.core.EnumCastOutOfRange)
    const FamilyRecord& family = pcd::detail::record_of(options.family);
    const MatrixXd y = response_for(family, n);
    const std::unique_ptr<Loss> loss = pcd::detail::Families::make_loss({y, weights, options});
    CHECK((loss->classes > 1) == family.has_class_axis());
    check(family, y, *loss, gaussian(n, loss->classes, 31), gaussian(n, loss->classes, 32));
  }
}

double weighted_dot(const Loss& loss, const MatrixXd& a, const MatrixXd& b) {
  return loss.share.dot(a.cwiseProduct(b).rowwise().sum());
}

}  // namespace

TEST(a_loss_has_the_derivatives_of_finite_differences) {
  for_each_loss([](const FamilyRecord& /*family*/, const MatrixXd& /*y*/, Loss& loss,
                   const MatrixXd& eta, const MatrixXd& direction) {
    const double h = 1e-5;
    const double above = loss.evaluate(eta + h * direction);
    const MatrixXd residual_above = loss.residual;
    const double slope = (above - loss.evaluate(eta - h * direction)) / (2 * h);
    const VectorXd root = loss.share.cwiseSqrt();
    const MatrixXd change = root.asDiagonal() * (loss.residual - residual_above) / (2 * h);

    loss.expand(eta);
    CHECK(std::abs(slope + weighted_dot(loss, loss.residual, direction)) < 1e-8);
    const pcd::detail::Hessian hessian(loss, root, false);
    MatrixXd step = root.asDiagonal() * direction;
    MatrixXd product(step.rows(), step.cols());
    hessian.centre(step.data());
    hessian.apply(step.data(), product.data());
    CHECK(product.isApprox(change, 1e-7));
  });
}

TEST(the_slices_of_a_loss_add_up_to_it) {
  Index sliced = 0;
  for_each_loss([&](const FamilyRecord& family, const MatrixXd& /*y*/, Loss& loss,
                    const MatrixXd& eta, const MatrixXd& direction) {
    if (!loss.slice(0, 1)) return;
    CHECK(family.is_diagonal());
    loss.expand(eta + direction / 10);
    const MatrixXd dual = loss.residual;
    double value = loss.evaluate(eta);
    double gap = loss.fenchel_gap(dual);
    // The second slice has no weight at all.
    for (const auto& [first, count] : {std::pair{0, 5}, {5, 1}, {6, 17}}) {
      const std::unique_ptr<Loss> slice = loss.slice(first, count);
      value -= slice->evaluate(eta.middleRows(first, count));
      gap -= slice->fenchel_gap(dual.middleRows(first, count));
      CHECK(slice->residual.isApprox(loss.residual.middleRows(first, count), 1e-14));
    }
    CHECK(std::abs(value) < 1e-14 && std::abs(gap) < 1e-14);
    ++sliced;
  });
  CHECK(sliced >= 2);
}

// The conjugate is known at the residual of any other predictor. The gap there is a Bregman
// divergence.
TEST(a_loss_bounds_its_conjugate_closely) {
  for_each_loss([](const FamilyRecord& /*family*/, const MatrixXd& /*y*/, Loss& loss,
                   const MatrixXd& eta, const MatrixXd& direction) {
    for (const double distance : {0.0, 0.01, 0.3, 3.0}) {
      const double other = loss.evaluate(eta + distance * direction);
      const MatrixXd dual = loss.residual;
      const double exact =
          loss.evaluate(eta) - other - distance * weighted_dot(loss, dual, direction);
      const double bound = loss.fenchel_gap(dual);
      CHECK(bound >= exact - 1e-12);
      CHECK(distance > 0.01 || bound <= 1.5 * exact + 1e-12);
    }
  });
}

TEST(a_loss_is_half_the_mean_of_its_rows_deviances) {
  for_each_loss([](const FamilyRecord& family, const MatrixXd& y, Loss& loss, const MatrixXd& eta,
                   const MatrixXd& /*direction*/) {
    CHECK((family.deviance == nullptr) ==
          (family.structure == pcd::detail::Structure::couples_rows));
    if (family.deviance == nullptr) return;
    double total = 0;
    for (Index i = 0; i < y.rows(); ++i) {
      const VectorXd link = eta.row(i);
      total += loss.share[i] * family.deviance(y(i), link.data(), link.size());
    }
    CHECK(std::abs(total / 2 - loss.evaluate(eta)) < 1e-12);
  });
}
