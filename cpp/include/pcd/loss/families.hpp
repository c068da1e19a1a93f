// The table of families. Nothing else in pcd lists them, but for the names of pcd::Family.
#pragma once

#include <array>
#include <memory>
#include <string_view>

#include "pcd/loss/binomial.hpp"
#include "pcd/loss/cox.hpp"
#include "pcd/loss/gaussian.hpp"
#include "pcd/loss/multinomial.hpp"
#include "pcd/loss/poisson.hpp"

namespace pcd::detail {

template <class... Losses>
struct FamilyTable {
  static constexpr std::array<FamilyRecord, sizeof...(Losses)> kRecords{Losses::kFamily...};

  static std::unique_ptr<Loss> make_loss(const Observations& data) {
    constexpr std::array kMakers{&make<Losses>...};
    return kMakers.at(static_cast<std::size_t>(data.options.family))(data);
  }

 private:
  template <class Concrete>
  static std::unique_ptr<Loss> make(const Observations& data) {
    return std::make_unique<Concrete>(data);
  }
};

using Families = FamilyTable<Gaussian, Binomial, Poisson, Multinomial, Cox>;

constexpr const FamilyRecord& record_of(Family family) {
  return Families::kRecords.at(static_cast<std::size_t>(family));
}

static_assert(record_of(Family::cox).name == std::string_view("cox"),
              "the table must be in the order of pcd::Family");

// In place, for a matrix with a row of the linear predictor in each column.
inline void apply_inverse_link(Family family, Eigen::Ref<MatrixXd> links) {
  const auto inverse_link = record_of(family).inverse_link;
  for (Index i = 0; i < links.cols(); ++i) inverse_link(links.col(i).data(), links.rows());
}

}  // namespace pcd::detail
