// The constants that change only the speed, and never the truth of a gap.
#pragma once

#include "pcd/base/tuning/calls.hpp"
#include "pcd/base/tuning/dense.hpp"
#include "pcd/base/tuning/glm.hpp"
#include "pcd/base/tuning/lasso.hpp"
#include "pcd/base/tuning/linalg.hpp"
#include "pcd/base/tuning/passes.hpp"
#include "pcd/base/tuning/ridge.hpp"
#include "pcd/base/tuning/screening.hpp"
#include "pcd/base/tuning/sparse.hpp"
#include "pcd/base/tuning/tables.hpp"
#include "pcd/base/tuning/threads.hpp"
#include "pcd/base/tuning/thresholds.hpp"
