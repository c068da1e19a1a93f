// The table of families, so that Python need not know them.
#pragma once

#include "convert.hpp"

namespace bindings {

inline py::dict families() {
  using namespace py::literals;
  constexpr std::array kResponses{"numbers", "classes", "survival"};
  py::dict table;
  for (const pcd::detail::FamilyRecord& family : pcd::detail::Families::kRecords) {
    table[family.name] = py::dict(
        "response"_a = kResponses.at(static_cast<std::size_t>(family.response)),
        "has_class_axis"_a = family.has_class_axis(),
        "is_least_squares"_a = family.is_least_squares(), "is_diagonal"_a = family.is_diagonal(),
        "separated"_a = family.separated, "ratio"_a = family.ratio);
  }
  return table;
}

inline py::array inverse_link(
    const py::object& name,
    const py::array_t<double, py::array::c_style | py::array::forcecast>& link) {
  const pcd::Family family = to_family(name);
  py::array_t<double> out(std::vector<py::ssize_t>(link.shape(), link.shape() + link.ndim()),
                          link.data());
  if (link.size() == 0) return std::move(out);
  const bool has_axis = pcd::detail::record_of(family).has_class_axis();
  const Index width = has_axis ? link.shape(link.ndim() - 1) : 1;
  pcd::detail::apply_inverse_link(
      family, Eigen::MatrixXd::Map(out.mutable_data(), width, link.size() / width));
  return std::move(out);
}

}  // namespace bindings
