set(PCD_TEST_ISA baseline CACHE STRING "The instruction set of the C++ tests")

add_executable(pcd_tests
  main.cpp test_api.cpp test_cv.cpp test_families.cpp test_linalg.cpp test_storage.cpp test_threads.cpp)
pcd_configure_program(pcd_tests ${PCD_TEST_ISA})
# Compiling the solver is nearly all of the time, so do it once.
set_target_properties(pcd_tests PROPERTIES UNITY_BUILD ON RUNTIME_OUTPUT_DIRECTORY $<1:${PROJECT_BINARY_DIR}>)
add_test(NAME pcd_tests COMMAND pcd_tests)
