cmake_minimum_required(VERSION 3.21)

file(STRINGS cpp/include/pcd/version.hpp version_line REGEX "define PCD_VERSION")
string(REGEX MATCH "[0-9]+\\.[0-9]+\\.[0-9]+" version "${version_line}")
project(pcd VERSION ${version} LANGUAGES CXX)

option(PCD_SYSTEM_EIGEN "Use the installed Eigen in place of the vendored copy" OFF)
option(PCD_INSTALL "Install the headers and the CMake package" ${PROJECT_IS_TOP_LEVEL})
option(PCD_BUILD_PYTHON "Build the Python modules" OFF)
option(PCD_BUILD_TESTS "Build the C++ tests" OFF)
option(PCD_WERROR "Build pcd's own programs with GCC's or Clang's warnings as errors" OFF)

add_library(pcd INTERFACE)
add_library(pcd::pcd ALIAS pcd)
target_compile_features(pcd INTERFACE cxx_std_17)
target_include_directories(pcd INTERFACE $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/cpp/include>)

# The solver has more sections than a plain Windows object file holds, and MSVC's C++17 mode
# mishandles constants in lambdas unless it is asked to conform.
target_compile_options(pcd INTERFACE
  "$<$<COMPILE_LANG_AND_ID:CXX,MSVC>:/bigobj;/Zc:lambda>"
  "$<$<AND:$<PLATFORM_ID:Windows>,$<COMPILE_LANG_AND_ID:CXX,GNU>>:-Wa,-mbig-obj>")

find_package(Threads REQUIRED)
target_link_libraries(pcd INTERFACE Threads::Threads)

# A project that has its own Eigen keeps it. pcdConfig.cmake.in makes the same choice once installed.
if(PCD_SYSTEM_EIGEN AND NOT TARGET Eigen3::Eigen)
  find_package(Eigen3 REQUIRED NO_MODULE)
endif()
if(TARGET Eigen3::Eigen)
  target_link_libraries(pcd INTERFACE $<BUILD_INTERFACE:Eigen3::Eigen>)
else()
  target_include_directories(pcd SYSTEM INTERFACE
    $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/cpp/third_party/eigen>)
endif()

include(cpp/cmake/compiled.cmake)
pcd_add_compiled_library(${PROJECT_SOURCE_DIR}/cpp/compiled/pcd.cpp)

if(PCD_INSTALL)
  include(cpp/cmake/install.cmake)
endif()
if(PCD_BUILD_PYTHON OR PCD_BUILD_TESTS)
  include(cpp/cmake/programs.cmake)
endif()
if(PCD_BUILD_PYTHON)
  add_subdirectory(cpp/bindings)
endif()
if(PCD_BUILD_TESTS)
  enable_testing()
  add_subdirectory(tests/cpp)
endif()
