#include "support.hpp"

// The mean squared error on the rows of weight 0, of a fit to the others.
static double held_out_error(const MatrixXd& x, const VectorXd& y, const VectorXd& weight,
                             double lam, double l1_ratio) {
  pcd::Options options = precise(1);
  options.sample_weight = weight;
  const VectorXd errors = y - pcd::fit_enet(x, y, lam, l1_ratio, options).predict(x);
  return (1 - weight.array()).matrix().dot(errors.cwiseAbs2()) / (1 - weight.array()).sum();
}

TEST(fold_scores_are_those_of_separate_fits) {
  for (const auto& [n, p] : {std::pair{40, 300}, std::pair{400, 10}}) {
    const MatrixXd x = gaussian(n, p, 17);
    const VectorXd y = response(x);
    const VectorXd labels =
        VectorXd::NullaryExpr(n, [](Index i) { return 10 * static_cast<double>(i % 5); });
    pcd::CVOptions options = precise(10);
    options.cv = labels;
    const pcd::CVPath cv = pcd::cv_path(x, y, std::nullopt, 1, options);
    const VectorXd weight = (labels.array() != 40).cast<double>();
    CHECK(std::abs(cv.fold_scores(4, 6) - held_out_error(x, y, weight, cv.lambdas[6], 1)) < 1e-9);
    const VectorXd scores = cv.fold_scores.col(6);
    CHECK(std::abs(cv.mean[6] - scores.mean()) < 1e-12);
    CHECK(std::abs(cv.se[6] - (scores.array() - scores.mean()).matrix().norm() / std::sqrt(20)) <
          1e-12);
  }
}

TEST(the_defaults_choose_both_lambdas) {
  const MatrixXd x = gaussian(80, 30, 20);
  const VectorXd y = response(x);
  const pcd::CVPath cv = pcd::cv_path(x, y);
  Index best = 0;
  const double least = cv.mean.minCoeff(&best);
  const double limit = least + cv.se[best];
  Index simplest = 0;
  while (cv.mean[simplest] > limit) ++simplest;
  CHECK(cv.converged && cv.fold_scores.rows() == 10 && cv.mean.size() == 100 && simplest < best);
  CHECK(cv.lambda_min == cv.lambdas[best] && cv.best_1se.lam == cv.lambdas[simplest]);
  CHECK(violation(x, y, cv.best) < 1e-8 && cv.predict(x) == cv.best.predict(x));
  const Eigen::SparseMatrix<double> sparse = x.sparseView();
  CHECK(pcd::cv_path(sparse, y).mean.isApprox(cv.mean, 1e-8));
  pcd::CVOptions options;
  options.seed = 1;
  CHECK(!pcd::cv_path(x, y, std::nullopt, 1, options).mean.isApprox(cv.mean, 1e-4));
}

TEST(the_best_l1_ratio_wins) {
  const MatrixXd x = gaussian(50, 200, 21);
  const pcd::CVPath cv =
      pcd::cv_path(x, response(x), std::nullopt, Eigen::Vector2d(0, 1), precise(10));
  CHECK(cv.candidates.size() == 2 && cv.l1_ratio == 1 && cv.best.l1_ratio == 1);
  CHECK(cv.candidates[0].mean.minCoeff() > cv.mean.minCoeff());
}

TEST(leave_one_out_is_exact_for_a_ridge) {
  const MatrixXd x = gaussian(20, 4, 22);
  const VectorXd y = response(x);
  pcd::CVOptions options = precise(1);
  options.cv = pcd::Alo{};
  const pcd::CVPath cv = pcd::cv_path(x, y, VectorXd::Constant(1, 0.3), 0, options);
  const VectorXd weight = VectorXd::Ones(20) - VectorXd::Unit(20, 7);
  CHECK(std::abs(cv.fold_scores(7, 0) - held_out_error(x, y, weight, 0.3, 0)) < 1e-9);
}

TEST(folds_share_out_a_rare_class_and_keep_groups_whole) {
  const MatrixXd x = gaussian(60, 3, 23);
  VectorXd y = VectorXd::Zero(60);
  y.head(10).setOnes();
  pcd::CVOptions options = precise(3);
  options.family = pcd::Family::binomial;
  options.metric = pcd::Metric::auc;  // a fold without both classes would be left out
  CHECK(pcd::cv_path(x, y, std::nullopt, 1, options).omitted_folds.empty());
  options.groups =
      VectorXd::NullaryExpr(60, [](Index i) { return std::floor(static_cast<double>(i) / 5); });
  CHECK(pcd::cv_path(x, y, std::nullopt, 1, options).omitted_folds.size() == 8);
  options.cv = 13;
  CHECK(refusal([&] { pcd::cv_path(x, y, std::nullopt, 1, options); }) ==
        "cv must be from 2 to the number of groups of positive weight, 12, but is 13");
}
