// One chunk's part in a pass of GramNewton.
#pragma once

#include <memory>

#include "pcd/loss/families.hpp"
#include "pcd/matrix/chunked/chunk_rows.hpp"
#include "pcd/matrix/chunked/matrix.hpp"
#include "pcd/solver/tall/loss_pass.hpp"

namespace pcd::detail {

// `share`, `y` and `offset`, which may be empty, are those of the chunk's rows.
inline ChunkTotals pass_chunk(const Matrix& x, Family family, const Vector& share,
                              const MatrixXd& y, const MatrixXd& offset, const ChunkRequest& task,
                              Context& context) {
  const PassRequest& request = task.request;
  ChunkTotals totals{MatrixXd::Zero(x.cols + PassSums::kExtras, request.columns()), {}};
  Vector anchored = Vector::Zero(x.rows);
  if (share.sum() > 0) {
    Options options;
    options.family = family;
    const std::unique_ptr<Loss> loss = Families::make_loss({y, share, options, task.labels});
    const ChunkRows rows(x, share, task.centre, task.scale, context);
    const auto start = [&](const MatrixXd& coefs, Index count) {
      return rows.start_pass(coefs, count);
    };
    const auto run = [&](const PassRequest& what, const Vector& curvature, Vector& out) {
      return LossPass(*loss, offset, what, curvature, out)
          .run(start, rows.height(), real(x.cols), context);
    };
    // Nothing is kept between passes, so the Gram matrix's curvature is worked out again.
    Vector curvature;
    if (!request.duals.empty()) run({task.weighted_at, 1, {}, true}, {}, curvature);
    totals.table = share.sum() * run(request, curvature, anchored).table;
  }
  if (request.for_hessian)
    totals.gram = sum_chunk(x, share.cwiseProduct(anchored), Vector::Zero(x.rows), true, context);
  return totals;
}

}  // namespace pcd::detail
