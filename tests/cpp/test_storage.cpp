#include <cstdint>

#include "support.hpp"

// Small integers, which every storage holds exactly. One column is full, and one empty.
static MatrixXd counts(Index rows, Index cols) {
  MatrixXd x = (gaussian(rows, cols, 10).array() * 2 - 1).round().max(0);
  x.col(1).array() += 50;
  x.col(2).setZero();
  return x;
}

TEST(every_storage_gives_the_same_path) {
  for (const auto& [n, p] : {std::pair{3, 5}, std::pair{45, 19}, std::pair{27, 610}}) {
    const MatrixXd x = counts(n, p);
    const VectorXd y = response(x);
    const auto check = [&](const auto& stored) {
      check_optimal(x, y, pcd::lasso_path(stored, y, std::nullopt, precise(12)));
    };
    MatrixXd spaced = MatrixXd::Zero(2 * Index{n}, p);
    spaced(Eigen::seqN(0, n, 2), Eigen::all) = x;
    using Stride = Eigen::Stride<Eigen::Dynamic, 2>;
    check(Eigen::Map<const MatrixXd, 0, Stride>(spaced.data(), n, p, Stride(spaced.rows(), 2)));
    check(Eigen::Matrix<float, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor>(x.cast<float>()));
    check(Eigen::Matrix<std::int8_t, Eigen::Dynamic, Eigen::Dynamic>(x.cast<std::int8_t>()));
    check(x.cast<int>());
    Eigen::SparseMatrix<double> sparse = x.sparseView();
    check(sparse);
    check(Eigen::SparseMatrix<float, Eigen::RowMajor, std::int64_t>(sparse.cast<float>()));
    sparse.reserve(Eigen::VectorXi::Constant(p, 2));  // no longer compressed
    check(sparse);
  }
}

TEST(large_sparse_supports_are_optimal) {
  const MatrixXd x = (gaussian(500, 700, 11).array() - 2.3).max(0).sign();
  const VectorXd y = response(x);
  const Eigen::SparseMatrix<double> sparse = x.sparseView();
  const pcd::Path path = pcd::enet_path(sparse, y, std::nullopt, 0.8, precise(10));
  check_optimal(x, y, path);
  CHECK(path[9].n_nonzero > 300 && path[9].predict(sparse).isApprox(path[9].predict(x)));
}

TEST(broken_sparse_indices_are_refused) {
  const std::vector<int> starts{0, 1, 2};
  const std::vector<int> rows{0, 3};
  const std::vector<double> values{1, 2};
  const Eigen::Map<const Eigen::SparseMatrix<double>> x(3, 2, 2, starts.data(), rows.data(),
                                                        values.data());
  CHECK(refusal([&] { pcd::lasso_path(x, Eigen::Vector3d(1, 2, 3)); }) ==
        "sparse X has the row index 3, out of the range [0, 3)");
}
