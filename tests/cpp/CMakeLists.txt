set(PCD_TEST_ISA baseline CACHE STRING "The instruction set of the C++ tests")

function(pcd_add_tests target)
  add_executable(${target} ${ARGN} main.cpp)
  pcd_configure_program(${target} ${PCD_TEST_ISA})
  # Compiling the solver is nearly all of the time, so do it once.
  set_target_properties(${target} PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0
    RUNTIME_OUTPUT_DIRECTORY $<1:${PROJECT_BINARY_DIR}>)
endfunction()

file(GLOB sources CONFIGURE_DEPENDS test_*.cpp)
pcd_add_tests(pcd_tests ${sources})
add_test(NAME pcd_tests COMMAND pcd_tests)

# For ThreadSanitizer, which cannot share a build with the address sanitizer.
pcd_add_tests(pcd_thread_tests EXCLUDE_FROM_ALL test_threads.cpp)
