#include <pcd/pcd.hpp>

double slope(const Eigen::MatrixXd& x, const Eigen::VectorXd& y, double lam) {
  return pcd::fit_lasso(x, y, lam).coef[0];
}
