#include <cstdint>

#include "support.hpp"

namespace {

// Two numbers and two factors, of which the second leaves some rows without a level.
struct Example {
  Example(Index n, int levels) : numbers(gaussian(n, 2, 21)), codes(n, 2) {
    const MatrixXd draws = gaussian(n, 2, 22).cwiseAbs() * 1000;
    spelt.setZero(n, 2 + levels + 3);
    spelt.leftCols(2) = numbers;
    for (Index i = 0; i < n; ++i) {
      codes(i, 0) = static_cast<int>(draws(i, 0)) % levels;
      codes(i, 1) = static_cast<int>(draws(i, 1)) % 4 - 1;
      spelt(i, 2 + codes(i, 0)) = 1;
      if (codes(i, 1) >= 0) spelt(i, 2 + levels + codes(i, 1)) = 1;
    }
    // The second factor is a temporary of another type, which the table has to keep.
    table.add_numbers(numbers).add_categories(codes.col(0), levels);
    table.add_categories(Eigen::Matrix<std::int64_t, -1, 1>(codes.col(1).cast<std::int64_t>()), 3);
  }

  MatrixXd numbers;
  Eigen::Matrix<int, Eigen::Dynamic, 2, Eigen::RowMajor> codes;
  MatrixXd spelt;
  pcd::Table table;
};

}  // namespace

TEST(a_table_is_its_matrix_of_indicators) {
  // Dense; sparse but narrow; wide; and tall enough for a sparse Gram matrix.
  for (const auto& [n, levels] : {std::pair{50, 3}, {300, 30}, {40, 60}, {2400, 260}}) {
    const Example example(n, levels);
    const VectorXd y = response(example.spelt) + example.spelt.rightCols<1>();
    pcd::Options options = precise(4);
    options.lambda_min_ratio = 0.01;
    const pcd::Path path = pcd::enet_path(example.table, y, std::nullopt, 0.9, options);
    check_optimal(example.spelt, y, path);
    CHECK(path.predict(example.table).isApprox(path.predict(example.spelt), 1e-12));
    CHECK(path[3].predict(example.table).isApprox(path[3].predict(example.spelt), 1e-12));

    options.family = pcd::Family::binomial;
    const VectorXd labels = (y.array() > 3).cast<double>();
    const pcd::Fit fit = pcd::fit_lasso(example.table, labels, 0.004, options);
    const VectorXd residual = (labels - fit.predict(example.spelt)) / n;
    const double largest = (example.spelt.transpose() * residual).cwiseAbs().maxCoeff();
    CHECK(fit.converged && std::abs(residual.sum()) < 1e-6 && std::abs(largest - 0.004) < 1e-6);
  }
}

TEST(a_table_is_cross_validated_like_its_matrix) {
  const Example example(200, 20);
  const VectorXd y = response(example.spelt);
  pcd::CVOptions options;
  options.n_lambdas = 5;
  options.cv = 3;
  const VectorXd mean = pcd::cv_path(example.table, y, std::nullopt, 0.5, options).mean;
  CHECK(mean.isApprox(pcd::cv_path(example.spelt, y, std::nullopt, 0.5, options).mean, 1e-4));
}

TEST(a_bad_table_is_refused) {
  const auto says = [](const char* words, const auto& call) {
    return refusal(call).find(words) != std::string::npos;
  };
  const Eigen::Vector3i codes(0, 5, -2);
  CHECK(says("is 5 at row 1", [&] { pcd::Table().add_categories(codes, 5); }));
  CHECK(says("is -2 at row 2", [&] { pcd::Table().add_categories(codes, 6); }));
  CHECK(says("limit of 10000000", [&] { pcd::Table().add_categories(codes, 10'000'001); }));
  CHECK(says("3 rows", [&] { pcd::Table().add_numbers(codes).add_numbers(VectorXd::Ones(4)); }));
  CHECK(says("shape (0, 0)", [] { pcd::fit_lasso(pcd::Table(), VectorXd::Ones(3), 1); }));
  pcd::Table table;
  table.add_categories(codes.cwiseAbs(), 40).add_numbers(Eigen::Vector3d(1, std::nan(""), 2));
  CHECK(says("NaN at row 1, column 40", [&] { pcd::fit_lasso(table, VectorXd::Ones(3), 1); }));
}
