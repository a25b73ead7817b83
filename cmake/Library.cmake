# How vbc's libraries are built. A library sees the headers of its own folder and of those that it USES, and no others.

option(VBC_BATCH "Compile the sources of each folder together" ON)

# A static library keeps its copy of Eigen apart from a program's by renaming symbols, which needs ELF's tools.
# Elsewhere, only a shared library can do that.
if(CMAKE_EXECUTABLE_FORMAT STREQUAL ELF AND CMAKE_OBJCOPY AND CMAKE_NM)
  set(VBC_RENAMES_EIGEN ON)
elseif(NOT DEFINED BUILD_SHARED_LIBS AND NOT VBC_RELEASE AND NOT VBC_BUILD_PYTHON)
  set(BUILD_SHARED_LIBS ON)
endif()

# What all code that uses the public headers compiles with.
add_library(vbc_headers INTERFACE)
target_include_directories(vbc_headers INTERFACE ${PROJECT_SOURCE_DIR}/include)
target_link_libraries(vbc_headers INTERFACE Eigen3::Eigen)
target_compile_definitions(vbc_headers INTERFACE EIGEN_DONT_PARALLELIZE)  # vbc decides where threads run

file(CONFIGURE OUTPUT precompiled.cpp CONTENT "")
function(vbc_precompile target)
  add_library(${target} OBJECT EXCLUDE_FROM_ALL ${PROJECT_BINARY_DIR}/precompiled.cpp)
  target_link_libraries(${target} PRIVATE vbc_headers)
  target_compile_options(${target} PRIVATE ${ARGN})
  target_precompile_headers(${target} PRIVATE <Eigen/Core> <Eigen/Geometry> <Eigen/SparseCore> <algorithm> <chrono>
                            <filesystem> <functional> <map> <memory> <mutex> <numeric> <optional> <span> <sstream>)
endfunction()
vbc_precompile(vbc_precompiled)
if(VBC_FUZZ)
  vbc_precompile(vbc_precompiled_for_fuzzing -fsanitize=fuzzer-no-link)
endif()

# Most of a source's time goes into the templates of Eigen and the standard library. So those are precompiled, and the
# sources under each of a target's folders compile as one batch. Names that are local to them must not clash.
function(vbc_compile_quickly target)
  if(NOT VBC_BATCH)
    return()
  endif()
  set_target_properties(${target} PROPERTIES UNITY_BUILD ON UNITY_BUILD_MODE GROUP)
  get_target_property(sources ${target} SOURCES)
  foreach(source ${sources})
    set(group top)
    if(source MATCHES "^([a-z_]+)/")
      set(group ${CMAKE_MATCH_1})
    endif()
    set_source_files_properties(${source} PROPERTIES UNITY_GROUP ${group})
  endforeach()
  if(NOT "NO_EIGEN" IN_LIST ARGN AND NOT CMAKE_CROSSCOMPILING)
    target_precompile_headers(${target} REUSE_FROM vbc_precompiled)
    get_target_property(type ${target} TYPE)
    if(type STREQUAL EXECUTABLE)  # it can share the header only with the libraries' kind of position-independent code
      set_target_properties(${target} PROPERTIES POSITION_INDEPENDENT_CODE OFF)
      target_compile_options(${target} PRIVATE ${CMAKE_CXX_COMPILE_OPTIONS_PIC})
    endif()
  endif()
endfunction()

# vbc_objects(NAME [USES LIBRARIES...] [NO_EIGEN] SOURCES FILES...) compiles this folder into vbc_NAME_objects.
function(vbc_objects name)
  cmake_parse_arguments(ARG "NO_EIGEN" "" "USES;SOURCES" ${ARGN})
  set(objects vbc_${name}_objects)
  add_library(${objects} OBJECT ${ARG_SOURCES})
  target_include_directories(${objects} PUBLIC ${CMAKE_CURRENT_SOURCE_DIR} ${PROJECT_SOURCE_DIR}/include)
  list(TRANSFORM ARG_USES REPLACE ".+" "vbc_\\0_objects")
  target_link_libraries(${objects} PUBLIC ${ARG_USES})
  set_target_properties(${objects} PROPERTIES INTERPROCEDURAL_OPTIMIZATION OFF)  # objcopy must be able to read them
  if(WIN32 AND (BUILD_SHARED_LIBS OR VBC_RELEASE))
    target_compile_definitions(${objects} PRIVATE VBC_BUILDING_DLL)
  endif()
  if(ARG_NO_EIGEN)
    vbc_compile_quickly(${objects} NO_EIGEN)
  else()
    target_link_libraries(${objects} PUBLIC vbc_headers)
    vbc_compile_quickly(${objects})
  endif()
endfunction()

# vbc_library(NAME [USES LIBRARIES...] [HOLDS OBJECTS...] [LINKS OTHERS...] SOURCES FILES...) makes vbc::NAME, which
# users link. It has this folder's objects and those that it HOLDS. The tests and the front ends link the same objects
# as vbc_NAME_internal, which is always static.
function(vbc_library name)
  cmake_parse_arguments(ARG "" "" "USES;HOLDS;LINKS;SOURCES" ${ARGN})
  vbc_objects(${name} USES ${ARG_USES} ${ARG_HOLDS} SOURCES ${ARG_SOURCES})
  set(objects ${name} ${ARG_HOLDS})
  list(TRANSFORM objects REPLACE ".+" "$<TARGET_OBJECTS:vbc_\\0_objects>")

  set(internal vbc_${name}_internal)
  add_library(${internal} STATIC EXCLUDE_FROM_ALL ${objects})
  list(TRANSFORM ARG_USES REPLACE ".+" "vbc_\\0_internal" OUTPUT_VARIABLE used_internals)
  target_link_libraries(${internal} PUBLIC ${used_internals} PRIVATE ${ARG_LINKS})
  foreach(property INCLUDE_DIRECTORIES SYSTEM_INCLUDE_DIRECTORIES COMPILE_DEFINITIONS)
    set_property(TARGET ${internal} PROPERTY INTERFACE_${property}
                 $<TARGET_PROPERTY:vbc_${name}_objects,INTERFACE_${property}>)
  endforeach()
  target_link_libraries(${internal} PUBLIC vbc_headers)

  # The core's public name is just vbc.
  string(REPLACE core vbc alias ${name})
  string(REPLACE vbc_core vbc public vbc_${name})
  add_library(${public} ${objects})
  add_library(vbc::${alias} ALIAS ${public})
  target_include_directories(${public} INTERFACE $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>
                                                 $<INSTALL_INTERFACE:include>)
  list(TRANSFORM ARG_USES REPLACE ".+" "vbc_\\0")
  list(TRANSFORM ARG_USES REPLACE vbc_core vbc)
  target_link_libraries(${public} PUBLIC ${ARG_USES} PRIVATE ${ARG_LINKS})
  set_target_properties(${public} ${internal} PROPERTIES LINKER_LANGUAGE CXX)
  set_target_properties(${public} PROPERTIES EXPORT_NAME ${alias} VERSION ${PROJECT_VERSION}
                                             SOVERSION ${PROJECT_VERSION_MAJOR} INSTALL_RPATH $ORIGIN)
  if(BUILD_SHARED_LIBS)
    target_link_libraries(${public} PRIVATE ${used_internals})  # for the helpers that the others do not export
    if(CMAKE_SYSTEM_NAME STREQUAL Linux)
      target_link_options(${public} PRIVATE LINKER:--gc-sections,--exclude-libs,ALL,--as-needed
                                            LINKER:--version-script=${PROJECT_SOURCE_DIR}/cmake/exports.map)
    endif()
  elseif(VBC_RENAMES_EIGEN)
    add_custom_command(TARGET ${public} POST_BUILD VERBATIM
                       COMMAND ${CMAKE_COMMAND} -DNM=${CMAKE_NM} -DOBJCOPY=${CMAKE_OBJCOPY}
                               -DLIBRARY=$<TARGET_FILE:${public}> -P ${PROJECT_SOURCE_DIR}/cmake/RenameEigen.cmake)
  endif()
endfunction()

# Coverage of what reads users' files guides the fuzzer. Other code would only be slowed by it.
function(vbc_fuzz target)
  if(VBC_FUZZ)
    target_compile_options(${target} PRIVATE -fsanitize=fuzzer-no-link)
    get_target_property(reused ${target} PRECOMPILE_HEADERS_REUSE_FROM)
    if(reused)
      target_precompile_headers(${target} REUSE_FROM vbc_precompiled_for_fuzzing)
    endif()
  endif()
endfunction()

# For code that only calls the libraries. It compiles in half the time this way.
function(vbc_optimise_little target)
  if(NOT MSVC)
    target_compile_options(${target} PRIVATE $<$<CONFIG:Release>:-O1>)
  endif()
endfunction()
