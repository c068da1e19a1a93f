#include <iostream>
#include <pcd/cv.hpp>

int main() {
  const Eigen::MatrixXd x = Eigen::MatrixXd::Random(100, 20);
  const Eigen::VectorXd y = (x.col(3) + Eigen::VectorXd::Random(100)).array().sign();

  pcd::CVOptions options;
  options.family = pcd::Family::binomial;
  options.cv = 5;
  const pcd::CVPath cv = pcd::cv_path(x, y, std::nullopt, 1, options);
  const Eigen::VectorXd probability = cv.predict(x);
  std::cout << "lambda " << cv.lambda_min << ", first row " << probability[0] << '\n';
  return cv.converged && cv.best_1se.coef[3] > 0 ? 0 : 1;
}
