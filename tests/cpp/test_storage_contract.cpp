// What every storage must do, against a dense copy. A new one goes into for_each_storage.
#include <pcd/api/fit_calls.hpp>

#include "support.hpp"

namespace {

using pcd::detail::AccessPattern;

// Calls check(design, z), with z the columns that it stands for and a last for its response.
template <class Check>
void for_each_storage(Index n, Index p, const Check& check) {
  MatrixXd x = (gaussian(n, p, 14).array() * 4 - 2).round().max(0);
  x.col(1).array() += 50;
  for (const Index j : {Index{0}, p - 1}) x.col(j) = 3 * (x.col(j).array() > 0).cast<double>();
  pcd::Options options;
  options.sample_weight = gaussian(n, 1, 15).cwiseAbs();
  options.sample_weight[2] = 0;
  const VectorXd share = options.sample_weight / options.sample_weight.sum();
  for (const bool has_intercept : {true, false}) {
    options.fit_intercept = has_intercept;
    MatrixXd z(n, p + 1);
    z << x, response(x);
    if (has_intercept) z.rowwise() -= (share.transpose() * z).eval();
    z = share.cwiseSqrt().asDiagonal() * z;
    z.leftCols(p).colwise().normalize();
    const auto with = [&](const auto& view) {
      pcd::detail::Context context;
      context.tuning.sparse_gram_allowance = 100;
      const auto matrix = pcd::detail::adapt(view);
      check(
          *pcd::detail::Problem(matrix, response(x), options, AccessPattern::path, context).design,
          z);
    };
    pcd::detail::with_view(x, with);
    pcd::detail::with_view(
        Eigen::Matrix<float, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor>(x.cast<float>()),
        with);
    pcd::detail::with_view(x.sparseView(), with);
    pcd::detail::with_view(
        pcd::Table().add_numbers(x.leftCols(3)).add_numbers(x.rightCols(p - 3).cast<std::int8_t>()),
        with);
  }
}

// `z` has a last column for the response.
void check_columns(pcd::detail::Columns& columns, const MatrixXd& z) {
  const std::vector<Index> slots{2, 0, 3, 1};
  const std::vector<Index> chosen{1, z.cols() - 2, 4, 0};
  columns.load(slots, {5, 6, 7, 8});  // a slot can be used again
  columns.load(slots, chosen);
  columns.arrange({0, 1, 2, 3});
  const MatrixXd own = z(Eigen::all, chosen);
  const Eigen::Vector4d factors(0.5, -2, 3, 1);

  VectorXd state = columns.response();
  columns.add(slots, factors.data(), state);
  columns.add(slots[1], 4, state);
  const VectorXd vector = z.rightCols<1>() + own * factors + 4 * own.col(1);
  const VectorXd products = own.transpose() * vector;
  for (int turn = 0; turn < 2; ++turn, columns.tidy(state)) {
    CHECK(columns.dots(slots, state).head(4).isApprox(products, 1e-10));
    CHECK(columns.products(slots, state).topRows(4).isApprox(products, 1e-10));
    CHECK(std::abs(columns.dot(slots[2], state) - products[2]) < 1e-10);
    CHECK(std::abs(columns.inner(state, columns.response()) - vector.dot(z.rightCols<1>().col(0))) <
          1e-8);
  }
  CHECK(columns.gram(slots, slots).topRows(4).isApprox(own.transpose().lazyProduct(own), 1e-10));
  CHECK(std::abs(columns.curvature(slots[0]) - 1) < 1e-12 && columns.cost(slots[0]) > 0);
}

}  // namespace

TEST(columns_have_the_products_of_a_dense_copy) {
  Index gram_matrices = 0;
  Index weighted_grams = 0;
  for_each_storage(45, 11, [&](const pcd::detail::Design& design, const MatrixXd& z) {
    check_columns(*design.columns(), z);

    // Two classes, with opposite responses.
    const Index n = z.rows();
    const Index p = z.cols() - 1;
    MatrixXd responses(n, 2);
    responses << z.col(p), -z.col(p);
    MatrixXd stacked = MatrixXd::Zero(2 * n, 2 * p + 1);
    stacked.topLeftCorner(n, p) = stacked.block(n, p, n, p) = z.leftCols(p);
    stacked.col(2 * p) = responses.reshaped();
    pcd::detail::StackedColumns classes(design.columns(), p, responses);
    check_columns(classes, stacked);

    if (const auto weighted = design.weighted_gram()) {
      check_columns(*weighted, z);
      ++weighted_grams;
    }
    if (design.gram.size() == 0) return;
    pcd::detail::Context context;
    pcd::detail::GramColumns by_products(design.gram, context);
    check_columns(by_products, z);
    ++gram_matrices;
  });
  CHECK(gram_matrices > 0 && weighted_grams > 0);
}

TEST(a_pass_is_within_its_stated_error) {
  const Index p = 203;
  for_each_storage(101, p, [&](const pcd::detail::Design& design, const MatrixXd& z) {
    // The columns themselves are the probes that come nearest to overflow.
    MatrixXd probes = MatrixXd::Zero(design.columns()->response().size(), 20);
    probes.topRows(z.rows()) = z.leftCols(20);
    pcd::detail::CorrelationBounds bounds(p);
    design.bound_correlations(probes, bounds);
    const MatrixXd exact = z.leftCols(p).transpose().lazyProduct(z.leftCols(20));
    const auto is_near = [&](const Eigen::ArrayXf& found, const VectorXd& wanted) {
      return (found.head(p).cast<double>() - wanted.array()).abs().maxCoeff() <= bounds.error;
    };
    CHECK(bounds.error < 1e-3);
    CHECK(is_near(bounds.high, exact.leftCols(19).rowwise().maxCoeff()));
    CHECK(is_near(bounds.low, exact.leftCols(19).rowwise().minCoeff()));
    CHECK(is_near(bounds.forecast, exact.col(19)));
  });
}
