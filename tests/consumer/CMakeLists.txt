# A project that uses pcd with no Python, by the route that ROUTE names.
cmake_minimum_required(VERSION 3.21)
project(consumer LANGUAGES CXX)

if(OWN_EIGEN)
  find_package(Eigen3 REQUIRED NO_MODULE)
  add_compile_definitions(WANTS_OWN_EIGEN)
endif()

if(ROUTE STREQUAL "find_package")
  find_package(pcd 0.1 REQUIRED)
elseif(ROUTE STREQUAL "FetchContent")
  include(FetchContent)
  FetchContent_Declare(pcd ${FROM})
  FetchContent_MakeAvailable(pcd)
else()
  add_subdirectory(../.. pcd)
endif()

add_library(probe OBJECT probe.cpp)
target_link_libraries(probe PRIVATE pcd::pcd)

add_executable(consumer main.cpp second.cpp)
target_link_libraries(consumer PRIVATE pcd::pcd)
set_target_properties(consumer PROPERTIES RUNTIME_OUTPUT_DIRECTORY $<1:${PROJECT_BINARY_DIR}>)

foreach(program compiled table)
  add_executable(${program} ${program}.cpp second.cpp)
  target_link_libraries(${program} PRIVATE pcd::compiled)
  set_target_properties(${program} PROPERTIES RUNTIME_OUTPUT_DIRECTORY $<1:${PROJECT_BINARY_DIR}>)
endforeach()
