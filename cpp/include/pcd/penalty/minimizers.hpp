// Penalty::minimizer on arrays, without branches.
#pragma once

namespace pcd::detail {

// An expression. Each argument after z is an array of its size or one number, and `inverse` is one
// over the curvature with the ridge.
template <class Z, class Each>
auto minimizers(const Z& z, const Each& l1, const Each& inverse, const Each& low,
                const Each& high) {
  return ((z - z.cwiseMax(-l1).cwiseMin(l1)) * inverse).cwiseMax(low).cwiseMin(high);
}

}  // namespace pcd::detail
