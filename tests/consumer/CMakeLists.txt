# A project that uses pcd from two translation units, with no Python.
cmake_minimum_required(VERSION 3.21)
project(consumer LANGUAGES CXX)

add_subdirectory(../.. pcd)
add_executable(consumer main.cpp slope.cpp)
target_link_libraries(consumer PRIVATE pcd::pcd)
set_target_properties(consumer PROPERTIES RUNTIME_OUTPUT_DIRECTORY $<1:${PROJECT_BINARY_DIR}>)
