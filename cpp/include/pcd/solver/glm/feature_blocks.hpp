// Sparse columns under a Hessian that couples no rows, laid out for sweeps.
#pragma once

#include <array>
#include <cstdint>
#include <vector>

#include "pcd/base/tuning.hpp"
#include "pcd/linalg/simd.hpp"
#include "pcd/solver/glm/column_products.hpp"
#include "pcd/solver/working_set.hpp"

namespace pcd::detail {

// A block is one feature in some of the classes, whose entries are stored once. A step is not
// centred after each update. What centring would take away follows its classes instead: each row's
// weighted mean over them, and then the step's levels.
class FeatureBlocks {
 public:
  struct Block {
    Index first;  // of its variables, which are numbered block by block
    Index count;
    Index begin;  // of its entries
    Index end;
    Index weights;  // where those start, with the classes of each entry together
  };

  template <int Count>
  using Each = Eigen::Matrix<double, Count, 1>;

  // Slots of one feature share a block if they are neighbours.
  void assign(const WorkingSet& set, ColumnProducts& products, const Indices& slots) {
    const Columns& plain = set.plain();
    const auto feature = [&](Index i) { return plain.feature_of(set[slots[i]].column); };
    weight_ = &products.hessian().diagonal();
    classes_ = weight_->cols();
    blocks_.clear();
    start_of_.resize(slots.size());
    levels_.setZero(has_means() ? ceil_div(classes_, simd::kWidth) * simd::kWidth : 1,
                    length(slots));
    Block next{};
    for (Index i = 0; i < length(slots); ++i) {
      start_of_[i] = plain.class_of(slots[i]) * weight_->rows();
      levels_.col(i).head(classes_) = products.levels(slots[i]);
      ++next.count;
      if (has_means() && i + 1 < length(slots) && next.count < kLargestFeatureBlock &&
          feature(i) == feature(i + 1))
        continue;
      next.end += plain.entries(slots[i]).count;
      blocks_.push_back(next);
      next = {i + 1, 0, next.end, next.end, next.weights + next.count * (next.end - next.begin)};
    }
    if (next.end > length(rows_)) rows_.resize(2 * next.end);
    if (next.end > length(values_)) values_.resize(2 * next.end);
    if (next.weights > length(weighted_)) weighted_.resize(2 * next.weights);
    for (const Block& block : blocks_) fill(block, plain.entries(slots[block.first]));
  }

  Index size() const { return length(blocks_); }
  const Block& operator[](Index b) const { return blocks_[b]; }
  Index step_size() const { return first_level() + levels_.rows(); }
  bool has_means() const { return classes_ > 1; }

  // z' H step, for each of the block's columns.
  template <int Count, bool HasMeans>
  EIGEN_ALWAYS_INLINE Each<Count> dots(const Block& block, const double* step) const {
    const std::array<Index, Count> own = starts_of<Count, HasMeans>(block);
    const double* weighted = weighted_.data() + block.weights;
    const Index means = weight_->size();
    // Four sums at least, or each would wait for its last term.
    constexpr Index kWays = Count == 1 ? 4 : 2;
    std::array<std::array<double, Count>, kWays> sums{};
    const auto take = [&](Index e, Index way) {
      const double* row = step + rows_[e];
      const double mean = HasMeans ? row[means] : 0;
      PCD_UNROLLED(i, Count) sums[way][i] += *weighted++ * (row[own[i]] - mean);
    };
    Index e = block.begin;
    for (; e + kWays <= block.end; e += kWays) {
      PCD_UNROLLED(way, kWays) take(e + way, way);
    }
    if (kWays > 2 && e < block.end) {
      PCD_UNROLLED(way, 2) take(e + way, way);
    }
    Each<Count> result;
    PCD_UNROLLED(i, Count) {
      PCD_UNROLLED(way, kWays - 2) sums[way][i] += sums[way + 2][i];
      result[i] = sums[0][i] + sums[1][i] - level_product<HasMeans>(block.first + i, step);
    }
    return result;
  }

  template <int Count, bool HasMeans>
  EIGEN_ALWAYS_INLINE void add(const Block& block, const Each<Count>& given, double* step) const {
    const Each<Count> factors = given.head(Count);  // a copy, which no store to the step can change
    const std::array<Index, Count> own = starts_of<Count, HasMeans>(block);
    const double* weighted = weighted_.data() + block.weights;
    const Index means = weight_->size();
    const std::int32_t* rows = rows_.data();
    const double* values = values_.data();
    for (Index e = block.begin, end = block.end; e < end; e += 2) {
      PCD_UNROLLED(half, 2) {
        double* row = step + rows[e + half];
        const double value = values[e + half];
        double mean = HasMeans ? row[means] : 0;
        PCD_UNROLLED(i, Count) {
          mean += factors[i] * *weighted++;
          row[own[i]] += factors[i] * value;
        }
        if constexpr (HasMeans) row[means] = mean;
      }
    }
    double* levels = step + first_level();
    if constexpr (HasMeans) {
      for (Index k = 0, size = levels_.rows(); k < size; k += simd::kWidth) {
        simd::Packet sum = simd::load(levels + k);
        PCD_UNROLLED(i, Count) {
          sum = simd::multiply_add(simd::broadcast(factors[i]),
                                   simd::load(&levels_(k, block.first + i)), sum);
        }
        simd::store(levels + k, sum);
      }
    } else {
      *levels += factors[0] * levels_(block.first);
    }
  }

  // a' H b, for two different columns of a block.
  double product(const Block& block, Index a, Index b) const {
    const double* weighted = weighted_.data() + block.weights;
    double sum = levels_.col(block.first + a).dot(levels_.col(block.first + b));
    for (Index e = block.begin; e < block.end; ++e, weighted += block.count) {
      sum += weighted[a] * weighted[b];
    }
    return -sum;
  }

  // a' H (b + a / 2), which is how much adding the step a to b raises half its quadratic form.
  double rise(const Vector& a, const Vector& b) const {
    const auto both = b + a / 2;
    const Index size = weight_->size();
    const Index rest = a.size() - size;
    return a.head(size).cwiseProduct(Vector::Map(weight_->data(), size)).dot(both.head(size)) -
           a.tail(rest).dot(both.tail(rest));
  }

 private:
  Index first_level() const { return weight_->size() + (has_means() ? weight_->rows() : 0); }

  template <bool HasMeans>
  EIGEN_ALWAYS_INLINE double level_product(Index i, const double* step) const {
    const double* levels = step + first_level();
    if constexpr (!HasMeans) return levels_(i) * *levels;
    simd::Packet sum = simd::broadcast(0);
    for (Index k = 0; k < levels_.rows(); k += simd::kWidth) {
      sum = simd::multiply_add(simd::load(&levels_(k, i)), simd::load(levels + k), sum);
    }
    return Eigen::internal::predux(sum);
  }

  template <int Count, bool HasMeans>
  EIGEN_ALWAYS_INLINE std::array<Index, Count> starts_of(const Block& block) const {
    std::array<Index, Count> own{};
    PCD_UNROLLED(i, Count) own[i] = HasMeans ? start_of_[block.first + i] : 0;
    return own;
  }

  void fill(const Block& block, const SparseEntries& entries) {
    for (Index e = 0; e < entries.count; ++e) {
      rows_[block.begin + e] = entries.rows[e];
      values_[block.begin + e] = entries.values[e];
    }
    for (Index i = 0; i < block.count; ++i) {
      const double* weight = weight_->data() + start_of_[block.first + i];
      double* weighted = weighted_.data() + block.weights + i;
      for (Index e = 0; e < entries.count; ++e) {
        weighted[e * block.count] = entries.values[e] * weight[entries.rows[e]];
      }
    }
  }

  const MatrixXd* weight_ = nullptr;  // the Hessian's diagonal
  Index classes_ = 1;
  std::vector<Block> blocks_;
  Indices start_of_;  // each variable's class, in a step
  MatrixXd levels_;   // of each variable, padded to whole registers
  std::vector<std::int32_t> rows_;
  std::vector<double> values_;
  std::vector<double> weighted_;
};

}  // namespace pcd::detail
