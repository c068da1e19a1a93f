#include <iostream>
#include <pcd/pcd.hpp>

int main() {
  const Eigen::MatrixXd x = Eigen::MatrixXd::Random(50, 200);
  const Eigen::VectorXd y = 2 * x.col(3);

  pcd::Options options;
  options.standardize = pcd::Standardize::population;
  const pcd::Path path = pcd::lasso_path(x, y, std::nullopt, options);
  const pcd::Fit fit = path[50];
  std::cout << "column " << fit.support[0] << ", gap " << fit.gap << '\n';
  return fit.converged && fit.support[0] == 3 ? 0 : 1;
}
