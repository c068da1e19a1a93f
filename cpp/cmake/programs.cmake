# How pcd's own programs are compiled. None of this reaches a project that only includes the header.

include(CheckCXXSourceCompiles)
check_cxx_source_compiles("
  #if !defined(__x86_64__) && (!defined(_M_X64) || defined(_M_ARM64EC))
  #error
  #endif
  int main() {}" PCD_IS_X86_64)

if(NOT PCD_IS_X86_64 OR (WIN32 AND CMAKE_CXX_COMPILER_ID STREQUAL GNU))
  set(isas baseline)  # GCC on Windows does not align the stack for AVX (its bug 54412)
elseif(APPLE)
  set(isas baseline v3)  # macOS hides the AVX-512 registers from cpu.hpp until their first use
else()
  set(isas baseline v3 v4)
endif()
set(PCD_ISAS native CACHE STRING "The instruction sets to build for: native, all, or a list")

# Sets `out` to those that PCD_ISAS stands for. The native ones are those that this CPU runs.
function(pcd_chosen_isas out)
  if(PCD_ISAS STREQUAL native AND NOT CMAKE_CROSSCOMPILING AND NOT isas STREQUAL baseline)
    try_run(status is_built ${PROJECT_BINARY_DIR} ${PROJECT_SOURCE_DIR}/cpp/cmake/native_isas.cpp
      CXX_STANDARD 17 RUN_OUTPUT_VARIABLE pattern)
    if(is_built AND status EQUAL 0)
      list(FILTER isas INCLUDE REGEX "^(${pattern})$")
    endif()
  elseif(NOT PCD_ISAS MATCHES "^(native|all)$")
    set(isas ${PCD_ISAS})
  endif()
  set(${out} ${isas} PARENT_SCOPE)
endfunction()

if(MSVC)
  set(pcd_flags_v3 /arch:AVX2)
  set(pcd_flags_v4 /arch:AVX512)
else()
  set(pcd_flags_v3 -mavx2 -mfma -mbmi -mbmi2 -mpopcnt)
  set(pcd_flags_v4 ${pcd_flags_v3} -mavx512f -mavx512dq -mavx512cd -mavx512bw -mavx512vl
                   -mprefer-vector-width=512)
endif()

function(pcd_configure_program target isa)
  target_link_libraries(${target} PRIVATE pcd::pcd)
  target_compile_definitions(${target} PRIVATE EIGEN_MPL2_ONLY)
  target_compile_options(${target} PRIVATE ${pcd_flags_${isa}})
  if(MSVC)
    target_compile_options(${target} PRIVATE /permissive- /utf-8)
    # Otherwise std::mutex crashes if another package has loaded an older msvcp140.dll.
    target_compile_definitions(${target} PRIVATE
      _DISABLE_CONSTEXPR_MUTEX_CONSTRUCTOR _CRT_SECURE_NO_WARNINGS)
  elseif(PCD_WERROR)
    target_compile_options(${target} PRIVATE -Wall -Wextra -Werror)
    # GCC 12 finds fault with its own AVX-512 header (its bug 105593).
    if(isa STREQUAL v4 AND CMAKE_CXX_COMPILER_ID STREQUAL GNU AND CMAKE_CXX_COMPILER_VERSION VERSION_LESS 13)
      target_compile_options(${target} PRIVATE -Wno-uninitialized -Wno-maybe-uninitialized)
    endif()
  endif()
endfunction()
