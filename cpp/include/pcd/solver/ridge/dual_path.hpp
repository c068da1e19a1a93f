// The recent solutions of the dual problem, and guesses at those to come.
#pragma once

#include <deque>
#include <vector>

#include "pcd/base/tuning.hpp"
#include "pcd/base/types.hpp"

namespace pcd::detail {

class DualPath {
 public:
  // Replaces any solutions at this lambda or below.
  void add(double lambda, const Vector& point) {
    while (!nodes_.empty() && nodes_.front().lambda <= lambda) nodes_.pop_front();
    while (!nodes_.empty() && nodes_.back().lambda > kOldestNode * lambda) nodes_.pop_back();
    nodes_.push_front({lambda, point});
  }

  Vector guess(double lambda) const {
    std::vector<const Node*> chosen;
    for (const Node& node : nodes_) {
      if (length(chosen) == kGuessNodes) break;
      if (chosen.empty() || node.lambda >= kNodeSpacing * chosen.back()->lambda) {
        chosen.push_back(&node);
      }
    }
    if (lambda < kBatchSpan * chosen[0]->lambda) return chosen[0]->point;
    Vector point = Vector::Zero(chosen[0]->point.size());
    for (const Node* node : chosen) {
      double weight = 1;
      for (const Node* other : chosen) {
        if (other != node) weight *= (lambda - other->lambda) / (node->lambda - other->lambda);
      }
      point += weight * node->point;
    }
    return point;
  }

 private:
  struct Node {
    double lambda;
    Vector point;
  };

  std::deque<Node> nodes_;  // by ascending lambda
};

}  // namespace pcd::detail
