#include <numeric>

#include "support.hpp"

TEST(factor_tracks_the_inverse_through_updates) {
  using pcd::detail::padded;
  MatrixXd z = gaussian(80, 50, 12).colwise().normalized();
  z.col(20) = z.col(3);
  const MatrixXd gram = z.transpose().lazyProduct(z);
  pcd::detail::Context context;
  pcd::detail::InverseFactor factor(context);
  std::vector<Index> members;
  const auto append = [&](Index first, Index count) {
    std::vector<Index> all = members;
    for (Index c = 0; c < count; ++c) all.push_back(first + c);
    MatrixXd border = MatrixXd::Zero(padded(factor.size() + count), count);
    border.topRows(factor.size() + count) = gram(all, Eigen::seqN(first, count));
    for (const Index c : factor.append(border)) members.push_back(first + c);
  };
  append(0, 30);
  CHECK(factor.size() == 29);  // not the copy
  factor.remove({0, 7, 8, 28});
  for (const Index position : {28, 8, 7, 0}) members.erase(members.begin() + position);
  append(30, 20);

  const VectorXd solution = gaussian(factor.size(), 1, 13);
  VectorXd product = VectorXd::Zero(padded(factor.size()));
  product.head(factor.size()) = gram(members, members).lazyProduct(solution);
  CHECK(factor.size() == 45 && factor.solve(product).head(45).isApprox(solution, 1e-12));
}

TEST(a_pass_is_within_its_stated_error) {
  const Index n = 101;
  const Index p = 203;
  const MatrixXd x = (gaussian(n, p, 14).array() - 0.5).max(0);
  const MatrixXd z = (x.rowwise() - x.colwise().mean()).colwise().normalized();
  const auto check = [&](const pcd::detail::Matrix& matrix) {
    pcd::detail::Context context;
    const pcd::detail::Problem problem(matrix, response(x), {}, pcd::detail::AccessPattern::path,
                                       context);
    // The columns themselves are the probes that come nearest to overflow.
    MatrixXd probes = MatrixXd::Zero(problem.design->columns()->response().size(), 20);
    probes.topRows(n) = z.leftCols(20);
    pcd::detail::CorrelationBounds bound_correlations(p);
    problem.design->bound_correlations(probes, bound_correlations);
    const MatrixXd exact = z.transpose().lazyProduct(z.leftCols(20));
    const auto error = [&](const Eigen::ArrayXf& found, const VectorXd& wanted) {
      return (found.head(p).cast<double>() - wanted.array()).abs().maxCoeff();
    };
    CHECK(bound_correlations.error < 1e-3);
    CHECK(error(bound_correlations.high, exact.leftCols(19).rowwise().maxCoeff()) <=
          bound_correlations.error);
    CHECK(error(bound_correlations.low, exact.leftCols(19).rowwise().minCoeff()) <=
          bound_correlations.error);
    CHECK(error(bound_correlations.forecast, exact.col(19)) <= bound_correlations.error);
  };
  pcd::detail::with_view(x, [&](auto view) { check(pcd::detail::adapt(view)); });
  pcd::detail::with_view(x.sparseView(), [&](auto view) { check(pcd::detail::adapt(view)); });
}
