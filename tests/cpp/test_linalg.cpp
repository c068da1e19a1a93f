#include <pcd/linalg/inverse_factor.hpp>
#include <pcd/linalg/ratio_test.hpp>
#include <pcd/loss/elementary.hpp>

#include "support.hpp"

TEST(exp_and_log1p_are_right_to_the_last_digits) {
  const Eigen::ArrayXd x = Eigen::ArrayXd::LinSpaced(20001, -1, 1).cube() * 708;
  const Eigen::ArrayXd powers = x.unaryExpr(pcd::detail::elementary::Exp());
  const Eigen::ArrayXd odds = (powers.min)(1.0);
  const Eigen::ArrayXd logs = odds.unaryExpr(pcd::detail::elementary::Log1p());
  double worst = 0;
  for (Index i = 0; i < x.size(); ++i) {
    worst = (std::max)({worst, std::abs(powers[i] / std::exp(x[i]) - 1),
                        std::abs(logs[i] / std::log1p(odds[i]) - 1)});
  }
  CHECK(powers.allFinite() && logs.allFinite() && worst <= 3 * pcd::detail::kEpsilon);
}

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

TEST(the_ratio_test_stops_at_the_first_bound) {
  pcd::detail::RatioTest test{pcd::detail::kInfinity};
  test.add(0, 0, {0, 0});
  test.add(1, 3, {-1, pcd::detail::kInfinity});
  CHECK(!test.is_blocked());
  test.add(2, 2, {-1, 8});
  test.add(3, -4, {-2, 0});
  test.add(4, 1, {0, 1});
  CHECK(test.step == 0.5 && test.blocking == 3);
}
