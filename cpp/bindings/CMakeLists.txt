find_package(Python 3.10 REQUIRED COMPONENTS Interpreter Development.Module)
find_package(pybind11 CONFIG REQUIRED)

# pip puts pybind11 in a new temporary folder each time, which would look like a change to every
# module. A copy that is touched only when it differs lets the next install reuse this build.
file(GLOB_RECURSE headers RELATIVE ${pybind11_INCLUDE_DIR} ${pybind11_INCLUDE_DIR}/pybind11/*)
foreach(header IN LISTS headers)
  configure_file(${pybind11_INCLUDE_DIR}/${header} include/${header} COPYONLY)
endforeach()
set_target_properties(pybind11::pybind11_headers PROPERTIES
  INTERFACE_INCLUDE_DIRECTORIES ${CMAKE_CURRENT_BINARY_DIR}/include)

pcd_chosen_isas(chosen)
# Separate modules with hidden symbols, so that inline code for one instruction set can never stand
# in for another's.
foreach(isa IN LISTS chosen)
  set(module _extension_${isa})
  pybind11_add_module(${module} NO_EXTRAS module.cpp)
  pcd_configure_program(${module} ${isa})
  target_compile_definitions(${module} PRIVATE
    PCD_MODULE=${module}
    PCD_ISA="${isa}"
    PCD_COMPILER="${CMAKE_CXX_COMPILER_ID} ${CMAKE_CXX_COMPILER_VERSION}")
  install(TARGETS ${module} DESTINATION pcd)
endforeach()

install(DIRECTORY ../include/pcd DESTINATION pcd/include)
install(DIRECTORY ../third_party/eigen/Eigen DESTINATION pcd/include)

# pybind11's code is compiled into the modules, so a wheel carries the licence of the copy that was used.
if(SKBUILD_METADATA_DIR)
  cmake_path(SET site_packages NORMALIZE "${pybind11_DIR}/../../../..")
  file(GLOB licence "${site_packages}/pybind11-*.dist-info/LICENSE"
                    "${site_packages}/pybind11-*.dist-info/licenses/LICENSE")
  install(FILES ${licence} DESTINATION ${SKBUILD_METADATA_DIR}/licenses/pybind11)
endif()
