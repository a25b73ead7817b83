# The two libraries of a cross-compiled release. They reuse the program's objects. compile.py sets the variables.

# One library with the whole C API, so that no C++ object passes between two copies of the standard library.
add_library(vbc_c SHARED $<TARGET_OBJECTS:vbc_objects> $<TARGET_OBJECTS:vbc_caging_objects>)
set_target_properties(vbc_c PROPERTIES OUTPUT_NAME vbc LINKER_LANGUAGE CXX)
target_link_libraries(vbc_c PRIVATE Threads::Threads)
if(WIN32)
  set_target_properties(vbc_c PROPERTIES PREFIX "" IMPORT_PREFIX "" IMPORT_SUFFIX .lib)
elseif(NOT APPLE)
  file(CONFIGURE OUTPUT c_api.map CONTENT "{ global: vbc_*; local: *; };\n")
  target_link_options(vbc_c PRIVATE LINKER:--version-script=${CMAKE_CURRENT_BINARY_DIR}/c_api.map LINKER:-z,nodelete)
endif()

# CMake's own search for Python would find this machine's, so the module is put together by hand.
add_library(vbc_module MODULE ../python/module.cpp ../python/toolkit.cpp ${NANOBIND}/src/nb_combined.cpp)
set_source_files_properties(${NANOBIND}/src/nb_combined.cpp PROPERTIES COMPILE_OPTIONS "-w;-fno-strict-aliasing")
target_include_directories(vbc_module SYSTEM PRIVATE ${NANOBIND}/include ${NANOBIND}/ext/robin_map/include ${PYTHON_HEADERS})
target_compile_options(vbc_module PRIVATE -Os)
target_link_libraries(vbc_module PRIVATE vbc_public ${PYTHON_IMPORTS})
set_target_properties(vbc_module PROPERTIES OUTPUT_NAME _native PREFIX "" SUFFIX .so)
if(WIN32)
  set_target_properties(vbc_module PROPERTIES SUFFIX .pyd)
elseif(APPLE)
  target_link_options(vbc_module PRIVATE LINKER:-undefined,dynamic_lookup)
else()
  file(CONFIGURE OUTPUT module.map CONTENT "{ global: PyInit__native; local: *; };\n")
  target_link_options(vbc_module PRIVATE LINKER:--version-script=${CMAKE_CURRENT_BINARY_DIR}/module.map)
endif()

add_executable(vbc_c_example ${PROJECT_SOURCE_DIR}/examples/c/deform.c)
target_include_directories(vbc_c_example PRIVATE ${PROJECT_SOURCE_DIR}/include)
target_link_libraries(vbc_c_example PRIVATE vbc_c)
set_target_properties(vbc_c_example PROPERTIES BUILD_RPATH_USE_ORIGIN ON)
