#include <filesystem>
#include <fstream>
#include <pcd/parallel/context.hpp>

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
  pcd::detail::Context context(3);
  CHECK(refusal([&] {
          context.parallel_for(100, 1e9,
                               [](Index task) { pcd::detail::require(task != 57, "57"); });
        }) == "57");
  std::vector<int> visits(100);
  context.parallel_for(100, 1e9, [&](Index task) { ++visits[task]; });
  CHECK(visits == std::vector<int>(100, 1));
}

TEST(the_cpu_quota_is_the_least_of_a_group_and_its_ancestors) {
  namespace fs = std::filesystem;
  const fs::path mount = fs::temp_directory_path() / std::to_string(std::random_device()());
  const auto write = [&](const char* name, const char* content) {
    fs::create_directories((mount / name).parent_path());
    std::ofstream(mount / name) << content;
  };
  const auto quota = [&](const char* groups) {
    return pcd::detail::cpu_quota(groups, mount.string());
  };
  write("pod/cpu.max", "250000 100000\n");
  write("pod/job/cpu.max", "max 100000\n");
  write("cpu/cpu.cfs_quota_us", "150000\n");
  write("cpu/cpu.cfs_period_us", "100000\n");
  write("cpu/job/cpu.cfs_quota_us", "-1\n");
  write("cpu/job/cpu.cfs_period_us", "100000\n");
  CHECK(quota("0::/pod/job\n") == 2.5);
  CHECK(quota("5:memory:/pod\n4:cpu,cpuacct:/job\n") == 1.5);
  CHECK(quota("4:cpu:/hidden/by/the/container\n") == 1.5);
  CHECK(std::isinf(quota("3:cpuset:/job\n0::/\n")) && std::isinf(quota("")));
  fs::remove_all(mount);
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

TEST(folds_run_side_by_side) {
  for (const auto& [n, p] : {std::pair{40, 300}, std::pair{400, 10}}) {
    const MatrixXd x = gaussian(n, p, 17);
    pcd::CVOptions options = precise(10);
    options.n_threads = 1;
    const pcd::CVPath alone = pcd::cv_path(x, response(x), std::nullopt, 1, options);
    options.n_threads = 3;
    CHECK(pcd::cv_path(x, response(x), std::nullopt, 1, options).fold_scores == alone.fold_scores);
  }
}

TEST(folds_of_the_other_families_run_side_by_side) {
  const MatrixXd x = gaussian(90, 5, 18);
  const VectorXd signal = x.col(0) + gaussian(90, 1, 19);
  for (const pcd::Family family : {pcd::Family::multinomial, pcd::Family::cox}) {
    const bool is_cox = family == pcd::Family::cox;
    MatrixXd y = MatrixXd::Ones(90, is_cox ? 2 : 1);
    for (Index i = 0; i < 90; ++i) y(i, 0) = signal[i] > 0.5 ? 1 : signal[i] > -0.5 ? 2 : 3;
    pcd::CVOptions options = precise(5);
    options.family = family;
    options.n_threads = 3;
    options.cv = 3;
    options.metric = is_cox ? pcd::Metric::concordance : pcd::Metric::error;
    options.relax = true;
    const pcd::CVPath cv = pcd::cv_path(x, y, std::nullopt, 1, options);
    CHECK(is_cox ? cv.mean.maxCoeff() > 0.65 : cv.mean.minCoeff() < 0.6);  // chance: 0.5 and 2 / 3
    CHECK(cv.best.support.at(0) == 0);
  }
}
