# vbc::vbc, vbc::io and vbc::caging are what users link. The project's own programs link the same objects as vbc_core,
# vbc_formats and vbc_cage_maker, which are always static and show their internal headers.

add_library(vbc_internal INTERFACE)
target_include_directories(vbc_internal INTERFACE ${PROJECT_SOURCE_DIR}/include ${PROJECT_SOURCE_DIR}/src
                                                  ${PROJECT_SOURCE_DIR}/kernels)
target_include_directories(vbc_internal SYSTEM INTERFACE ${VBC_HIGHWAY_INCLUDE_DIR})
target_link_libraries(vbc_internal INTERFACE Eigen3::Eigen OpenMP::OpenMP_CXX nlohmann_json::nlohmann_json)
# vbc decides where threads run.
target_compile_definitions(vbc_internal INTERFACE EIGEN_DONT_PARALLELIZE)

function(vbc_add_library public alias internal sources)
  add_library(${public}_objects OBJECT ${sources})
  target_link_libraries(${public}_objects PRIVATE vbc_internal)
  target_compile_options(${public}_objects PRIVATE "$<$<COMPILE_LANGUAGE:CXX>:-ffunction-sections;-fdata-sections>")

  add_library(${internal} STATIC EXCLUDE_FROM_ALL $<TARGET_OBJECTS:${public}_objects>)
  target_link_libraries(${internal} PUBLIC vbc_internal)

  add_library(${public} $<TARGET_OBJECTS:${public}_objects>)
  add_library(vbc::${alias} ALIAS ${public})
  target_include_directories(${public} INTERFACE $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>
                                                 $<INSTALL_INTERFACE:include>)
  set_target_properties(${public} ${internal} PROPERTIES LINKER_LANGUAGE CXX)
  set_target_properties(${public} PROPERTIES EXPORT_NAME ${alias} VERSION ${PROJECT_VERSION}
                                             SOVERSION ${PROJECT_VERSION_MAJOR})
  if(BUILD_SHARED_LIBS AND CMAKE_SYSTEM_NAME STREQUAL Linux)
    target_link_options(${public} PRIVATE LINKER:--gc-sections,--exclude-libs,ALL,--as-needed
                                          LINKER:--version-script=${PROJECT_SOURCE_DIR}/cmake/exports.map)
  endif()
endfunction()

# The model file is part of vbc::vbc: an engine has to load models, and that needs no further library.
set(storage_sources files text safetensors settings_json cage_tensors node_tensors model_file binding_file)
list(TRANSFORM storage_sources REPLACE ".+" "${CMAKE_CURRENT_SOURCE_DIR}/io/\\0.cpp")
file(GLOB core_sources CONFIGURE_DEPENDS cage/*.cpp simplices/*.cpp field/*.cpp train/*.cpp c_api/*.cpp
     ../kernels/cpu/*.cpp)
if(VBC_CUDA)
  list(APPEND core_sources ../kernels/cuda/cuda_backend.cu ../kernels/cuda/primitives.cu)
else()
  list(APPEND core_sources ../kernels/cuda/absent.cpp)
endif()
vbc_add_library(vbc vbc vbc_core "${core_sources};${storage_sources}")
set_source_files_properties(field/devices.cpp PROPERTIES COMPILE_DEFINITIONS VBC_VERSION="${PROJECT_VERSION}")
# The core must stay small, and these are mostly the JSON library's code, which is never hot.
set_source_files_properties(io/settings_json.cpp io/model_file.cpp io/node_tensors.cpp io/cage_tensors.cpp
                            c_api/c_api.cpp PROPERTIES COMPILE_OPTIONS $<$<CONFIG:Release>:-Os>)
target_compile_features(vbc INTERFACE cxx_std_20)
# A C program can use the installed package without Eigen.
target_link_libraries(vbc INTERFACE $<BUILD_INTERFACE:Eigen3::Eigen>
                                    $<INSTALL_INTERFACE:$<TARGET_NAME_IF_EXISTS:Eigen3::Eigen>>
                          PRIVATE OpenMP::OpenMP_CXX)
if(VBC_CUDA)
  # Static, so that the same program starts where there is no driver.
  target_link_libraries(vbc_core PUBLIC CUDA::cudart_static)
  target_link_libraries(vbc PRIVATE CUDA::cudart_static)
endif()

if(VBC_FUZZ)
  # Coverage of the readers and the cage's repair guides the fuzzer; the kernels would only be slowed by it.
  file(GLOB fuzzed_sources io/*.cpp cage/cage.cpp cage/enclosure.cpp field/model.cpp field/node_set.cpp)
  set_source_files_properties(${fuzzed_sources} PROPERTIES COMPILE_OPTIONS -fsanitize=fuzzer-no-link,undefined)
endif()

if(VBC_BUILD_IO)
  file(GLOB format_sources CONFIGURE_DEPENDS io/*.cpp)
  list(REMOVE_ITEM format_sources ${storage_sources})
  vbc_add_library(vbc_io io vbc_formats "${format_sources}")
  set(format_libraries ${VBC_TINYGLTF_LIBRARY} ${VBC_PUGIXML_LIBRARY} ${VBC_ZLIB_LIBRARY})
  foreach(decoder DRACO MESHOPT)
    if(VBC_${decoder}_LIBRARY)
      list(APPEND format_libraries ${VBC_${decoder}_LIBRARY})
      set_property(SOURCE io/gltf_unpack.cpp APPEND PROPERTY COMPILE_DEFINITIONS VBC_HAS_${decoder})
    endif()
  endforeach()
  target_link_libraries(vbc_formats PUBLIC vbc_core PRIVATE ${format_libraries})
  target_link_libraries(vbc_io PUBLIC vbc PRIVATE ${format_libraries})
  if(BUILD_SHARED_LIBS)
    target_link_libraries(vbc_io PRIVATE vbc_core)  # for the helpers that the shared core does not export
    set_target_properties(vbc_io PROPERTIES INSTALL_RPATH $ORIGIN)
  endif()
endif()

if(VBC_BUILD_CAGING)
  file(GLOB caging_sources CONFIGURE_DEPENDS caging/*.cpp)
  vbc_add_library(vbc_caging caging vbc_cage_maker "${caging_sources}")
  target_include_directories(vbc_caging_objects SYSTEM PRIVATE ${VBC_NANOFLANN_INCLUDE_DIR})
  target_link_libraries(vbc_cage_maker PUBLIC vbc_core)
  target_link_libraries(vbc_caging PUBLIC vbc PRIVATE OpenMP::OpenMP_CXX)
  if(BUILD_SHARED_LIBS)
    target_link_libraries(vbc_caging PRIVATE vbc_core)
    set_target_properties(vbc_caging PROPERTIES INSTALL_RPATH $ORIGIN)
  endif()
endif()
