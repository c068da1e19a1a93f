// All that GramNewton needs of X: passes over its rows, and the Gram matrix that they keep up.
#pragma once

#include <memory>
#include <utility>

#include "pcd/matrix/matrix.hpp"
#include "pcd/solver/glm/scaled_loss.hpp"
#include "pcd/solver/tall/loss_pass.hpp"

namespace pcd::detail {

class Passes {
 public:
  explicit Passes(std::unique_ptr<ExpansionGram> gram) : gram_(*gram), owned_(std::move(gram)) {}
  virtual ~Passes() = default;

  ExpansionGram& gram() const { return gram_; }

  // For a working set, which must then last as long as this is used.
  std::unique_ptr<Columns> release_gram() { return std::move(owned_); }

  virtual PassSums run(const PassRequest& request) = 0;

  // Takes the Hessian that the last pass was for.
  virtual void reweigh() = 0;

 private:
  ExpansionGram& gram_;
  std::unique_ptr<Columns> owned_;
};

class PassesInMemory final : public Passes {
 public:
  // Null if the Design has no Gram matrix to offer.
  static std::unique_ptr<Passes> make(const Design& design, const ScaledLoss& loss,
                                      Context& context) {
    std::unique_ptr<WeightedGram> gram = design.weighted_gram();
    return gram ? std::make_unique<PassesInMemory>(std::move(gram), loss, context) : nullptr;
  }

  PassesInMemory(std::unique_ptr<WeightedGram> weighted, const ScaledLoss& loss, Context& context)
      : Passes(std::move(weighted)), loss_(loss), context_(context) {}

  PassSums run(const PassRequest& request) override {
    ++context_.counts.passes;
    const ExpansionGram::PassPlan plan = gram().plan();
    const auto start = [&](const MatrixXd& coefs, Index count) {
      return weighted().start_pass(coefs, count);
    };
    return LossPass(loss_.loss(), loss_.offset(), request, curvature_, anchored_)
        .run(start, plan.height, plan.product_cost, context_);
  }

  void reweigh() override {
    curvature_.swap(anchored_);
    weighted().reweigh(curvature_);
  }

 private:
  WeightedGram& weighted() const { return static_cast<WeightedGram&>(gram()); }

  const ScaledLoss& loss_;
  Context& context_;
  Vector curvature_;
  Vector anchored_;
};

}  // namespace pcd::detail
