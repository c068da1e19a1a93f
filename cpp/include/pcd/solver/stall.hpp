// Notices when rounding error has become all that the rounds change.
#pragma once

#include <algorithm>

#include "pcd/base/tuning.hpp"
#include "pcd/base/types.hpp"

namespace pcd::detail {

class StallDetector {
 public:
  void record(double objective, double violation) {
    const bool is_better =
        objective < (1 - kLeastFall) * objective_ || violation < kViolationFall * violation_;
    idle_ = is_better ? 0 : idle_ + 1;
    objective_ = (std::min)(objective_, objective);
    if (is_better) violation_ = violation;
  }

  bool is_idle() const { return idle_ > 0; }
  bool is_slow() const { return (idle_ + 1) % kSlowRounds == 0; }
  bool is_stuck() const { return idle_ >= kStuckRounds; }

 private:
  double objective_ = kInfinity;
  double violation_ = kInfinity;
  Index idle_ = 0;
};

}  // namespace pcd::detail
