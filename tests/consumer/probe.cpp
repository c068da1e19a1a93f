// Shows, without the time that the whole solver takes, which headers the target hands on.
#include <pcd/options.hpp>

#if defined(WANTS_OWN_EIGEN) && !defined(IS_OWN_EIGEN)
#error "pcd's Eigen has displaced the consumer's"
#endif
