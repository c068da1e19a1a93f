// Products of a sparse chunk with many vectors on both sides. The whole chunk is one block.
#pragma once

#include <memory>
#include <utility>

#include "pcd/matrix/chunked/chunk_sums.hpp"

namespace pcd::detail {

// It centres on the chunk's own means first, which sparse storage can do without losing digits.
class SparseChunk {
 public:
  // U is (X - centre) * scale. Rows of no weight are left out.
  SparseChunk(const Matrix& x, const Vector& weight, const Vector& centre, const Vector& scale,
              Context& context)
      : rows_(weigh_rows({weight, Vector::Zero(x.rows)}, true)),
        inverse_root_((rows_.root.array() > 0).select(1 / rows_.root.array(), 0).head(x.rows)),
        design_(x.design(rows_, AccessPattern::statistics, context)),
        columns_(design_->columns()),
        all_(first_indices(x.cols)),
        gains_(x.cols),
        levels_(x.cols) {
    columns_->load(all_, all_);
    for (Index j = 0; j < x.cols; ++j) {
      const ColumnStats& own = design_->stats[j];
      gains_[j] = own.norm * scale[j];
      levels_[j] =
          (own.shift - centre[j] + own.offset) * scale[j] - gains_[j] * columns_->entries(j).mean;
    }
  }

  // U coefs.
  MatrixXd multiply(const MatrixXd& coefs) const {
    MatrixXd out(rows_.count, coefs.cols());
    for (Index m = 0; m < coefs.cols(); ++m) {
      Vector state = Vector::Zero(columns_->response().size());
      columns_->add(all_, Vector(gains_.cwiseProduct(coefs.col(m))).data(), state);
      out.col(m) = state.head(rows_.count).array() * inverse_root_ + levels_.dot(coefs.col(m));
    }
    return out;
  }

  // U' vectors.
  MatrixXd correlate(const MatrixXd& vectors) const {
    MatrixXd out(length(all_), vectors.cols());
    Vector state = Vector::Zero(columns_->response().size());
    for (Index m = 0; m < vectors.cols(); ++m) {
      state.head(rows_.count) = vectors.col(m).array() * inverse_root_;
      out.col(m) = gains_.cwiseProduct(columns_->dots(all_, state).head(length(all_))) +
                   levels_ * vectors.col(m).sum();
    }
    return out;
  }

 private:
  // With a column's SparseEntries u, that of U is gain u / root + level.
  Rows rows_;
  Eigen::ArrayXd inverse_root_;
  std::unique_ptr<Design> design_;
  std::unique_ptr<Columns> columns_;
  Indices all_;
  Vector gains_;
  Vector levels_;
};

class SparseChunkPass final : public RowPass {
 public:
  SparseChunkPass(const SparseChunk& chunk, MatrixXd coefs)
      : chunk_(chunk), coefs_(std::move(coefs)) {}

  void multiply(Index /*first_row*/, MatrixXd& out) override { out = chunk_.multiply(coefs_); }
  void correlate(const MatrixXd& vectors) override { products_ = chunk_.correlate(vectors); }
  MatrixXd products() override { return products_; }

 private:
  const SparseChunk& chunk_;
  MatrixXd coefs_;
  MatrixXd products_;
};

}  // namespace pcd::detail
