# pcd::compiled: the same calls as pcd::pcd, from a static library that is built only if it is linked.
# An installed package also builds it from source, so that it has the project's own flags and Eigen.
function(pcd_add_compiled_library source)
  add_library(pcd_compiled STATIC EXCLUDE_FROM_ALL "${source}")
  add_library(pcd::compiled ALIAS pcd_compiled)
  target_link_libraries(pcd_compiled PUBLIC pcd::pcd)
  target_compile_definitions(pcd_compiled PUBLIC PCD_COMPILED)
  set_target_properties(pcd_compiled PROPERTIES POSITION_INDEPENDENT_CODE ON)
endfunction()
