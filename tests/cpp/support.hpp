// Test registration, seeded problems, and the optimality conditions from first principles.
#pragma once

#include <algorithm>
#include <cmath>
#include <pcd/cv.hpp>
#include <random>
#include <stdexcept>
#include <string>
#include <utility>
#include <vector>

using Eigen::MatrixXd;
using Eigen::VectorXd;
using pcd::Index;

inline std::vector<std::pair<const char*, void (*)()>>& tests() {
  static std::vector<std::pair<const char*, void (*)()>> all;
  return all;
}

inline bool enrol(const char* name, void (*test)()) noexcept {
  tests().emplace_back(name, test);
  return true;
}

inline void throw_unless(bool holds, const char* file, int line, const char* check) {
  if (!holds) throw std::logic_error(file + (":" + std::to_string(line)) + ": " + check);
}

#define TEST(name)                                           \
  static void name();                                        \
  static const bool name##_is_enrolled = enrol(#name, name); \
  static void name()

#define CHECK(...) throw_unless(__VA_ARGS__, __FILE__, __LINE__, #__VA_ARGS__)

// The message of the std::invalid_argument that `call` throws, or nothing.
template <class Call>
std::string refusal(const Call& call) {
  try {
    call();
  } catch (const std::invalid_argument& error) {
    return error.what();
  }
  return "";
}

inline MatrixXd gaussian(Index rows, Index cols, unsigned seed) {
  std::mt19937 engine(seed);
  std::normal_distribution<double> normal;
  return MatrixXd::NullaryExpr(rows, cols, [&] { return normal(engine); });
}

inline VectorXd response(const MatrixXd& x) {
  return 3 + (2 * x.col(0) - x.col(x.cols() / 2) + gaussian(x.rows(), 1, 99)).array();
}

// The largest violation of the optimality conditions, for unit weights and no bounds.
inline double violation(const MatrixXd& x, const VectorXd& y, const pcd::Fit& fit) {
  VectorXd residual = y.array() - fit.intercept;
  for (const Index j : fit.support) residual -= fit.coef[j] * x.col(j);
  double worst = std::abs(residual.mean());
  const double l1 = fit.lam * fit.l1_ratio;
  for (Index j = 0; j < x.cols(); ++j) {
    const double b = fit.coef[j];
    const double g = x.col(j).dot(residual) / static_cast<double>(x.rows()) - (fit.lam - l1) * b;
    worst = std::max(worst, b == 0 ? std::abs(g) - l1 : std::abs(g - std::copysign(l1, b)));
  }
  return worst;
}

inline void check_optimal(const MatrixXd& x, const VectorXd& y, const pcd::Path& path) {
  CHECK(path.size() > 0 && path.converged.all());
  for (Index k = 0; k < path.size(); ++k) CHECK(violation(x, y, path[k]) < 1e-5);
}

inline pcd::Options precise(Index n_lambdas) {
  pcd::Options options;
  options.tol = 1e-12;
  options.n_lambdas = n_lambdas;
  return options;
}
