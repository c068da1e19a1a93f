// An X that lies elsewhere, on disk or on other machines, and is read in passes over its chunks.
#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <vector>

#include "pcd/matrix/chunked/sums.hpp"
#include "pcd/matrix/pass_request.hpp"

namespace pcd::detail {

// A PassRequest, with all else that a chunk needs for it but its own rows.
struct ChunkRequest {
  PassRequest request;
  Vector labels;
  Vector centre;  // U is (X - centre) * scale
  Vector scale;
  Vector weighted_at{};  // the model whose curvature the Gram matrix has
};

struct ChunkTotals {
  MatrixXd table;  // of PassSums
  Sums gram;       // with products, if the pass is for a Hessian
};

// What a check needs to know of each column, as the columns of a table. A product within kNoise of
// zero counts as zero, and times kUp or kDown it is an entry lambda: see EntryLambda.
enum ColumnField : std::uint8_t { kCentre, kNoise, kUp, kDown, kIsOutside, kColumnFields };

struct Ranking {
  Vector priority;  // for each column
  Vector peaks;     // for each check, the largest entry lambda of a column that is outside
};

// Whoever holds the chunks implements the passes, by running pcd's kernels on each.
class ChunkedMatrix : public Matrix {
 public:
  // The fewest passes that memory and the family allow.
  enum class Method : std::uint8_t { gram, newton, screening };

  ChunkedMatrix(Index n_rows, Index n_columns, Method how)
      : Matrix(n_rows, n_columns), method(how) {}

  const Method method;

  // `weighted` has two columns: each row's weight, and its target.
  virtual Sums sum_columns(const MatrixXd& weighted) const = 0;

  // With products, for each part of the rows. With one part, `owner` is empty.
  virtual std::vector<Sums> sum_parts(const MatrixXd& weighted, const Indices& owner,
                                      Index n_parts) const = 0;

  // Adds up pass_chunk. The holder of the chunks has y and the offset.
  virtual ChunkTotals pass(const Vector& share, const ChunkRequest& task) const = 0;

  // multiply_chunk, and rank_columns of that.
  virtual MatrixXd multiply(const MatrixXd& probes, const MatrixXd& column_table) const = 0;
  virtual Ranking rank(const MatrixXd& probes, const MatrixXd& column_table,
                       const Vector& strengths) const = 0;

  // A copy in memory of some columns, which ascend.
  virtual std::shared_ptr<Matrix> gather(const Indices& columns, bool as_dense) const = 0;

  // X[chosen, columns] coef, for columns that ascend.
  virtual MatrixXd predict(const Indices& chosen, const Indices& columns,
                           const MatrixXd& coef) const = 0;

  // How many columns to gather if `needed` of them are indispensable. Throws if they do not fit.
  virtual Index room_for_columns(Index needed) const = 0;

  virtual bool has_room_for_all() const = 0;  // the columns
  virtual bool has_room_for_parts(Index n_parts) const = 0;

  // How many residuals one pass can take.
  virtual Index room_for_probes() const = 0;

  const ChunkedMatrix* chunked() const final { return this; }
  bool passes_are_parallel() const final { return true; }

  // One search serves every column, since only the first bad entry of all is reported.
  std::optional<Entry> first_non_finite(Index column) const final {
    if (!first_) first_.emplace(find_non_finite());
    return *first_ && (*first_)->column == column ? *first_ : std::nullopt;
  }

 protected:
  virtual std::optional<Entry> find_non_finite() const = 0;

 private:
  mutable std::optional<std::optional<Entry>> first_;
};

// The weight and the target of a row, as a pass takes them.
inline Eigen::RowVector2d weight_and_target(const Rows& rows, Index i) {
  return {square(rows.root[i]), rows.root[i] > 0 ? rows.response[i] / rows.root[i] : 0};
}

}  // namespace pcd::detail
