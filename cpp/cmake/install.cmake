# The headers, the licences and the package that find_package(pcd) reads.

include(CMakePackageConfigHelpers)
include(GNUInstallDirs)

set(package_dir ${CMAKE_INSTALL_DATADIR}/cmake/pcd)
# Off the prefix's own include path, where it would overwrite or hide another Eigen.
set(eigen_dir ${CMAKE_INSTALL_INCLUDEDIR}/pcd/third_party/eigen)

install(DIRECTORY cpp/include/pcd TYPE INCLUDE)
install(FILES LICENSE TYPE DOC)
if(NOT PCD_SYSTEM_EIGEN)
  install(DIRECTORY cpp/third_party/eigen/ DESTINATION ${eigen_dir})
endif()

install(TARGETS pcd EXPORT pcdTargets INCLUDES DESTINATION ${CMAKE_INSTALL_INCLUDEDIR})
install(EXPORT pcdTargets NAMESPACE pcd:: DESTINATION ${package_dir})
configure_package_config_file(cpp/cmake/pcdConfig.cmake.in pcdConfig.cmake
  INSTALL_DESTINATION ${package_dir} PATH_VARS eigen_dir
  NO_SET_AND_CHECK_MACRO NO_CHECK_REQUIRED_COMPONENTS_MACRO)
write_basic_package_version_file(pcdConfigVersion.cmake
  COMPATIBILITY SameMajorVersion ARCH_INDEPENDENT)
install(FILES ${PROJECT_BINARY_DIR}/pcdConfig.cmake ${PROJECT_BINARY_DIR}/pcdConfigVersion.cmake
  cpp/cmake/compiled.cmake cpp/compiled/pcd.cpp
  DESTINATION ${package_dir})
