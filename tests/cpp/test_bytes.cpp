#include <pcd/matrix/dense/matrix.hpp>

#include "support.hpp"

// Columns that are nearly the same at the ends of the range give the largest sums.
TEST(bytes_have_exact_products_and_a_pass_whose_error_does_not_grow) {
  using namespace pcd::detail;
  const Index n = 40'003;
  const Index p = 13;
  const MatrixXd noise = gaussian(n, p, 21);
  MatrixXd x(n, p);
  for (Index j = 0; j < p; ++j) {
    for (Index i = 0; i < n; ++i) x(i, j) = (i % 2 == 0 ? 126 : -126) * (noise(i, j) < 2 ? 1 : 0);
  }
  const MatrixXd z = (x.rowwise() - x.colwise().mean()).colwise().normalized();
  const MatrixXd exact = z.transpose().lazyProduct(z);

  Context context;
  const Rows rows = weigh_rows({VectorXd::Ones(n), noise.col(0)}, true);
  const DenseMatrix<double> matrix({n, p, x.data(), 1, n});
  const auto design = matrix.design(rows, AccessPattern::reweighted, context);
  CHECK(context.counts.byte_designs == 1);

  const auto columns = design->columns();
  const Indices all = first_indices(p);
  columns->load(all, all);
  CHECK(columns->gram(all, all).topRows(p).isApprox(exact, 1e-11));

  MatrixXd probes = MatrixXd::Zero(padded(n), p);
  probes.topRows(n) = z;
  CorrelationBounds bounds(p);
  design->bound_correlations(probes, bounds);
  const auto is_near = [&](const Eigen::ArrayXf& found, const VectorXd& wanted) {
    return (found.head(p).cast<double>() - wanted.array()).abs().maxCoeff() <= bounds.error;
  };
  CHECK(bounds.error < 1e-4);
  CHECK(is_near(bounds.high, exact.leftCols(p - 1).rowwise().maxCoeff()));
  CHECK(is_near(bounds.low, exact.leftCols(p - 1).rowwise().minCoeff()));
  CHECK(is_near(bounds.forecast, exact.col(p - 1)));
}
