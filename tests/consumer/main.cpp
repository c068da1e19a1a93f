#include <iostream>
#include <pcd/pcd.hpp>

double slope(const Eigen::MatrixXd& x, const Eigen::VectorXd& y, double lam);

int main() {
  const Eigen::MatrixXd x = Eigen::Vector2d(-1, 1);
  const Eigen::VectorXd y = Eigen::Vector2d(0, 4);
  std::cout << pcd::lambda_max(x, y) << ' ' << slope(x, y, 0.5) << '\n';
}
