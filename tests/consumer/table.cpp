#include <iostream>
#include <pcd/pcd.hpp>

int main() {
  const Eigen::MatrixXd numbers = Eigen::MatrixXd::Random(600, 2);
  const Eigen::VectorXi town = Eigen::VectorXi::LinSpaced(600, 0, 29);  // the codes of 30 levels
  const Eigen::VectorXd y = numbers.col(0).array() + 5 * (town.array() == 7).cast<double>();

  pcd::Table x;
  x.add_numbers(numbers).add_categories(town, 30);
  const pcd::Fit fit = pcd::fit_lasso(x, y, 0.01);
  std::cout << "town 7 adds " << fit.coef[2 + 7] << ", first row " << fit.predict(x)[0] << '\n';
  return fit.converged && fit.coef[2 + 7] > 4 ? 0 : 1;
}
