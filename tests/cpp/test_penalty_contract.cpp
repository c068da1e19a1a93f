// What a penalty must do, against searches over a fine grid.
#include "support.hpp"

namespace {

using pcd::detail::Penalty;

// Calls check(penalty, b, correlation) with b within the bounds.
template <class Check>
void for_each_point(const Check& check) {
  const double none = pcd::detail::kInfinity;
  for (const Penalty& penalty :
       {Penalty{0.7, 0}, Penalty{0.7, 0.5}, Penalty{0, 0.5}, Penalty{0, 0, {-1, 2}},
        Penalty{0.7, 0, {0, none}}, Penalty{0.7, 0.5, {-1, 0.25}}}) {
    for (const double b : {-3.0, -0.5, 0.0, 0.125, 3.0}) {
      for (const double correlation : {-2.0, -0.3, 0.0, 0.6, 1.5})
        check(penalty, penalty.bounds.clamp(b), correlation);
    }
  }
}

// The least of curvature b^2 / 2 - z b + h(b), for b from -8 to 8.
double least_by_search(const Penalty& penalty, double z, double curvature) {
  double least = pcd::detail::kInfinity;
  for (int i = -2048; i <= 2048; ++i) {
    const double b = penalty.bounds.clamp(i / 256.0);
    least = std::min(least, curvature * b * b / 2 - z * b + penalty.value(b));
  }
  return least;
}

}  // namespace

TEST(a_penalty_has_the_minimizer_of_a_search) {
  for_each_point([](const Penalty& penalty, double /*b*/, double z) {
    const double best = penalty.minimizer(z, 0.8);
    const double saving =
        least_by_search(penalty, z, 0.8) - (0.4 * best * best - z * best + penalty.value(best));
    CHECK(penalty.bounds.clamp(best) == best && saving > -1e-14 && saving < 1e-5);
    CHECK(std::abs(penalty.violation(best, z - 0.8 * best)) < 1e-14);
  });
}

TEST(a_penalty_has_the_subgradients_of_finite_differences) {
  for_each_point([](const Penalty& penalty, double b, double /*correlation*/) {
    for (const double h : {-1e-7, 1e-7}) {
      const double end = penalty.subgradients(b).end_towards(h);
      if (b == penalty.bounds.end_towards(h)) {
        CHECK(std::isinf(end) && end * h > 0);
        continue;
      }
      CHECK(std::abs((penalty.value(b + h) - penalty.value(b)) / h - end) < 1e-6);
      CHECK(std::abs(penalty.slope(b, h) - end) < 1e-14 && penalty.piece(b, h).surrounds(b + h));
    }
  });
}

TEST(a_penalty_has_the_conjugate_of_a_search) {
  for_each_point([](const Penalty& penalty, double b, double g) {
    const double searched = penalty.value(b) - least_by_search(penalty, g, 0) - g * b;
    const double gap = penalty.fenchel_gap(b, g);
    const bool is_unbounded =
        penalty.l2 == 0 && std::abs(g) > penalty.l1 && std::isinf(penalty.bounds.end_towards(g));
    CHECK(is_unbounded ? std::isinf(gap) : std::abs(gap - searched) < 1e-5);
    CHECK(std::isfinite(penalty.fenchel_gap(b, penalty.inward_scale(b, g) * g)));
  });
}
