#include "support.hpp"

TEST(results_do_not_depend_on_the_threads) {
  for (const auto& [n, p] : {std::pair{800, 7000}, std::pair{12000, 120}}) {
    const MatrixXd x = gaussian(n, p, 15);
    const VectorXd y = response(x);
    pcd::Options options;
    options.n_lambdas = 6;
    options.lambda_min_ratio = 0.015;
    options.n_threads = 1;
    const pcd::Path alone = pcd::lasso_path(x, y, std::nullopt, options);
    options.n_threads = 3;
    const pcd::Path shared = pcd::lasso_path(x, y, std::nullopt, options);
    CHECK(violation(x, y, shared[5]) < 1e-9);
    CHECK(alone[5].coef == shared[5].coef && alone.gap == shared.gap);
  }
}

TEST(a_failing_task_reaches_the_caller) {
  pcd::detail::Runtime runtime(3);
  CHECK(refusal([&] {
          runtime.parallel_for(100, 1e9,
                               [](Index task) { pcd::detail::require(task != 57, "57"); });
        }) == "57");
  std::vector<int> visits(100);
  runtime.parallel_for(100, 1e9, [&](Index task) { ++visits[task]; });
  CHECK(visits == std::vector<int>(100, 1));
}

TEST(progress_reports_and_can_interrupt) {
  const MatrixXd x = gaussian(20, 30, 16);
  pcd::Options options;
  Index seen = -1;
  options.progress = [&](Index done, Index total) {
    CHECK(total == 100 && done >= seen);
    seen = done;
    if (done == 40) throw std::invalid_argument("enough");
  };
  CHECK(refusal([&] { pcd::lasso_path(x, response(x), std::nullopt, options); }) == "enough");
  CHECK(seen == 40);
}
