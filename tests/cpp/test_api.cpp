#include <limits>

#include "support.hpp"

TEST(paths_are_optimal_in_every_regime) {
  for (const auto& [n, p] : {std::pair{60, 9}, std::pair{25, 40}, std::pair{21, 903}}) {
    const MatrixXd x = gaussian(n, p, 1);
    const VectorXd y = response(x);
    for (const double l1_ratio : {1.0, 0.5, 0.02, 0.0}) {
      check_optimal(x, y, pcd::enet_path(x, y, std::nullopt, l1_ratio, precise(15)));
    }
  }
}

TEST(duplicate_columns_reach_least_squares) {
  MatrixXd x = gaussian(12, 30, 2);
  x.rightCols(10) = x.leftCols(10);
  const VectorXd y = response(x);
  check_optimal(x, y, pcd::lasso_path(x, y, Eigen::Vector4d(0.1, 0, 1e-5, 1), precise(1)));
}

TEST(worked_example) {
  const MatrixXd x{{1, 1}, {1, 2}, {1, 3}};
  pcd::Options options = precise(1);
  options.fit_intercept = false;
  options.start = Eigen::Vector2d(2, 3);
  options.solver.emplace().trace = true;
  const pcd::Fit fit = pcd::fit_lasso(x, Eigen::Vector3d(1, 2, 3), 0, options);
  const Eigen::Vector3d first(fit.trace.value.data());
  CHECK(first.isApprox(Eigen::Vector3d(-4, 19.0 / 7, -24.0 / 7), 1e-12));
  CHECK(fit.converged && fit.coef.isApprox(Eigen::Vector2d(0, 1), 1e-6));
}

TEST(plain_descent_agrees_in_each_order) {
  using Order = pcd::CoordinateDescent::Order;
  const MatrixXd x = gaussian(40, 12, 3);
  const VectorXd y = response(x);
  pcd::Options options = precise(1);
  options.sample_weight = gaussian(40, 1, 4).cwiseAbs();
  options.offset = gaussian(40, 1, 5);
  options.penalty_factor = VectorXd::LinSpaced(12, 0, 2);
  options.penalty_factor[3] = std::numeric_limits<double>::infinity();
  options.lower = VectorXd::Constant(1, -0.25);
  options.standardize = pcd::Standardize::population;
  const pcd::Fit fast = pcd::fit_enet(x, y, 0.02, 0.7, options);
  CHECK(fast.coef[3] == 0 && fast.coef[6] == -0.25);
  for (const Order order : {Order::cyclic, Order::shuffle, Order::random}) {
    options.solver.emplace().order = order;
    CHECK(pcd::fit_enet(x, y, 0.02, 0.7, options).coef.isApprox(fast.coef, 1e-5));
  }
}

TEST(budget_is_met_at_its_multiplier) {
  const MatrixXd x = gaussian(30, 50, 6);
  const VectorXd y = response(x);
  const pcd::Fit fit = pcd::fit_budget(x, y, 2.5);
  CHECK(fit.converged && fit.coef.lpNorm<1>() <= 2.5 && fit.coef.lpNorm<1>() > 2.5 - 1e-9);
  CHECK(violation(x, y, fit) < 1e-8);
}

TEST(lambda_max_is_the_first_knot) {
  const MatrixXd x = gaussian(30, 700, 7);
  const VectorXd y = response(x);
  pcd::Options options;
  options.penalty_factor = VectorXd::Ones(700);
  options.penalty_factor[0] = 0;
  const double top = pcd::lambda_max(x, y, 1, options);
  CHECK(pcd::fit_lasso(x, y, top, options).n_nonzero == 1);
  CHECK(pcd::fit_lasso(x, y, 0.999 * top, options).n_nonzero > 1);
}

TEST(max_nonzero_ends_the_path) {
  const MatrixXd x = gaussian(30, 50, 8);
  pcd::Options options;
  options.max_nonzero = 5;
  const pcd::Path path = pcd::lasso_path(x, response(x), std::nullopt, options);
  CHECK(path.stop_reason == pcd::StopReason::max_nonzero && path.n_nonzero.maxCoeff() <= 5);
  CHECK(pcd::lasso_path(x, response(x)).n_nonzero[path.size()] > 5);
}

TEST(a_path_predicts_as_each_of_its_fits_does) {
  const MatrixXd x = gaussian(40, 6, 24);
  const Eigen::SparseMatrix<double, Eigen::RowMajor> sparse = x.sparseView();
  const VectorXd y = x.col(0).array().round().abs().min(2);
  pcd::Options options = precise(4);
  options.lambda_min_ratio = 0.1;
  options.family = pcd::Family::poisson;
  const pcd::Path counts = pcd::lasso_path(x, y, std::nullopt, options);
  const VectorXd mean = ((x * counts[3].coef).array() + counts.intercept[3]).exp();
  CHECK(counts[3].n_nonzero > 0 && counts.predict(x).col(3).isApprox(mean));
  CHECK(counts.predict(sparse).isApprox(counts.predict(x.cast<float>()), 1e-6));
  options.family = pcd::Family::multinomial;
  const pcd::Path classes = pcd::lasso_path(x, y, std::nullopt, options);
  CHECK(classes.response(classes.link(sparse))
            .rightCols(3)
            .isApprox(classes[3].response(classes[3].link(x))));
  CHECK(!refusal([&] { classes.predict(x); }).empty());
  CHECK(refusal([&] { counts.link(x.leftCols(2)); }) == "X has 2 columns, but the model has 6");
}

TEST(bad_input_names_its_cause) {
  MatrixXd x = gaussian(10, 4, 9);
  const VectorXd y = response(x);
  CHECK(refusal([&] { pcd::fit_lasso(x, y, -1); }) == "lam must be finite and >= 0, but is -1");
  CHECK(refusal([&] { pcd::fit_lasso(x, y.head(9), 1); }) ==
        "y has shape (9,), but X has shape (10, 4)");
  CHECK(refusal([&] { pcd::fit_lasso(x, y, 1).predict(x.leftCols(3)); }) ==
        "X has 3 columns, but the model has 4");
  x(7, 1) = x(5, 2) = std::numeric_limits<double>::quiet_NaN();
  CHECK(refusal([&] { pcd::lasso_path(x, y); }) ==
        "X must be finite, but is NaN at row 5, column 2");
}
