// Passes over the rows of one chunk, whatever its storage.
#pragma once

#include <memory>
#include <optional>

#include "pcd/matrix/chunked/sparse_pass.hpp"
#include "pcd/matrix/dense/row_pass.hpp"

namespace pcd::detail {

class ChunkRows {
 public:
  // U is (X - centre) * scale. Both vectors are padded, and must outlive this.
  ChunkRows(const Matrix& x, const Vector& weight, const Vector& centre, const Vector& scale,
            Context& context)
      : x_(x), centre_(centre), scale_(scale), ones_((weight.array() > 0).cast<double>()) {
    if (x.dense() == nullptr) sparse_.emplace(x, weight, centre, scale, context);
  }

  Index height() const { return sparse_ ? x_.rows : DenseRowPass::kHeight; }  // of a block

  // As in WeightedGram.
  std::unique_ptr<RowPass> start_pass(const MatrixXd& coefs, Index count) const {
    if (sparse_) return std::make_unique<SparseChunkPass>(*sparse_, coefs);
    return std::make_unique<DenseRowPass>(*x_.dense(), centre_, scale_, ones_, coefs, count);
  }

 private:
  const Matrix& x_;
  const Vector& centre_;
  const Vector& scale_;
  Vector ones_;  // but 0 on a row of no weight
  std::optional<SparseChunk> sparse_;
};

}  // namespace pcd::detail
