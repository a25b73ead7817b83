# The two libraries of a cross-compiled release. They reuse the program's objects. compile.py sets the variables.

# One library with the whole C API, so that no C++ object passes between two copies of the standard library.
add_library(vbc_c SHARED $<TARGET_OBJECTS:vbc_objects> $<TARGET_OBJECTS:vbc_player_objects> $<TARGET_OBJECTS:vbc_caging_objects>)
set_target_properties(vbc_c PROPERTIES OUTPUT_NAME vbc LINKER_LANGUAGE CXX)
target_link_libraries(vbc_c PRIVATE Threads::Threads ${CMAKE_DL_LIBS})
if(WIN32)
  set_target_properties(vbc_c PROPERTIES PREFIX "" IMPORT_PREFIX "" IMPORT_SUFFIX .lib)
elseif(NOT APPLE)
  file(CONFIGURE OUTPUT c_api.map CONTENT "{ global: vbc_*; local: *; };\n")
  target_link_options(vbc_c PRIVATE LINKER:--version-script=${CMAKE_CURRENT_BINARY_DIR}/c_api.map)
endif()

# CMake's own search for Python would find this machine's, so the module is put together by hand.
set(kind MODULE)
if(APPLE)
  set(kind SHARED)  # Zig's linker crashes on a bundle, and Python loads either
endif()
add_library(vbc_module ${kind} ../python/module.cpp ../python/posing.cpp ../python/rigging.cpp
            ../python/toolkit.cpp ${NANOBIND}/src/nb_combined.cpp)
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

if(APPLE)
  # A program records this name to find the library. In a cross build, CMake would make it the build folder's path.
  foreach(library vbc_c vbc_module)
    set_target_properties(${library} PROPERTIES NO_SONAME ON)
    target_link_options(${library} PRIVATE LINKER:-install_name,@rpath/$<TARGET_FILE_NAME:${library}>)
  endforeach()
endif()

add_executable(vbc_c_example ${PROJECT_SOURCE_DIR}/examples/c/deform.c)
target_include_directories(vbc_c_example PRIVATE ${PROJECT_SOURCE_DIR}/include)
target_link_libraries(vbc_c_example PRIVATE vbc_c)
set_target_properties(vbc_c_example PROPERTIES BUILD_RPATH_USE_ORIGIN ON)
if(WIN32)
  target_sources(vbc_c_example PRIVATE utf8_main.c)
  set_source_files_properties(${PROJECT_SOURCE_DIR}/examples/c/deform.c PROPERTIES COMPILE_DEFINITIONS main=example_main)
  target_link_options(vbc_c_example PRIVATE -municode)
endif()
