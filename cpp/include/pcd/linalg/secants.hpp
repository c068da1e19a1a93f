// Anderson acceleration, one step at a time, of the iteration x += M^-1 f(x) for a fixed M.
#pragma once

#include <cmath>
#include <utility>
#include <vector>

#include "pcd/base/types.hpp"

namespace pcd::detail {

class Secants {
 public:
  struct Step {
    Vector end;     // x + M^-1 f
    Vector change;  // M^-1 f
    Vector f;
  };

  // The combination of the ends of all the steps so far for which f' M^-1 f should be least.
  Vector mix(Step step) {
    if (last_.end.size() > 0) {
      Step secant{step.end - last_.end, step.change - last_.change, step.f - last_.f};
      project(secant);
      if (const double size = std::sqrt(secant.change.dot(secant.f)); size > 0) {
        basis_.push_back({secant.end / size, secant.change / size, secant.f / size});
      }
    }
    last_ = step;
    project(step);
    return std::move(step.end);
  }

 private:
  void project(Step& step) const {
    for (const Step& secant : basis_) {
      const double overlap = secant.change.dot(step.f);
      step.end -= overlap * secant.end;
      step.change -= overlap * secant.change;
      step.f -= overlap * secant.f;
    }
  }

  Step last_;
  std::vector<Step> basis_;  // of the differences between steps, orthonormal in that norm
};

}  // namespace pcd::detail
