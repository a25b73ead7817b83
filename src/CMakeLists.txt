# vbc::vbc, vbc::io, vbc::caging and vbc::toolkit are what users link. The tests and benchmarks link the same objects as
# vbc_core, vbc_formats, vbc_cage_maker and vbc_tools, which are always static and show their internal headers. The
# front ends link vbc_public, which has all of those objects and shows only the public headers.

add_library(vbc_internal INTERFACE)
target_include_directories(vbc_internal INTERFACE ${PROJECT_SOURCE_DIR}/include ${PROJECT_SOURCE_DIR}/src
                                                  ${PROJECT_SOURCE_DIR}/kernels)
target_include_directories(vbc_internal SYSTEM INTERFACE ${VBC_HIGHWAY_INCLUDE_DIR})
target_link_libraries(vbc_internal INTERFACE Eigen3::Eigen Threads::Threads nlohmann_json::nlohmann_json)
# vbc decides where threads run.
target_compile_definitions(vbc_internal INTERFACE EIGEN_DONT_PARALLELIZE)

function(vbc_add_library public alias internal sources)
  add_library(${public}_objects OBJECT ${sources})
  target_link_libraries(${public}_objects PRIVATE vbc_internal)
  if(NOT MSVC)
    target_compile_options(${public}_objects PRIVATE "$<$<COMPILE_LANGUAGE:CXX>:-ffunction-sections;-fdata-sections>")
  endif()
  if(WIN32 AND (BUILD_SHARED_LIBS OR VBC_RELEASE))
    target_compile_definitions(${public}_objects PRIVATE VBC_BUILDING_DLL)
  endif()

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
set(storage_sources files text words safetensors settings_json cage_tensors node_tensors model_file binding_file
    stored_kind)
list(TRANSFORM storage_sources REPLACE ".+" "${CMAKE_CURRENT_SOURCE_DIR}/io/\\0.cpp")
file(GLOB core_sources CONFIGURE_DEPENDS platform/*.cpp runtime/*.cpp settings/*.cpp cage/*.cpp simplices/*.cpp field/*.cpp train/*.cpp c_api/*.cpp
     ../kernels/cpu/*.cpp)
if(VBC_CUDA)
  list(APPEND core_sources ../kernels/cuda/cuda_backend.cu ../kernels/cuda/primitives.cu)
else()
  list(APPEND core_sources ../kernels/cuda/absent.cpp)
endif()
vbc_add_library(vbc vbc vbc_core "${core_sources};${storage_sources}")
set_source_files_properties(runtime/version.cpp PROPERTIES COMPILE_DEFINITIONS VBC_VERSION="${PROJECT_VERSION}")
if(NOT MSVC)
  # The core must stay small, and nothing in these is hot.
  set(cold_sources io/settings_json io/model_file io/node_tensors io/cage_tensors io/safetensors io/files c_api/c_api
      settings/validate field/devices field/self_check field/kernel_trials field/cuda_binding field/untrained field/model
      field/bind field/network train/session train/trainer train/tuning train/arap train/fit cage/cage cage/handles)
  list(TRANSFORM cold_sources APPEND .cpp)
  set_source_files_properties(${cold_sources} PROPERTIES COMPILE_OPTIONS $<$<CONFIG:Release>:-Os>)
endif()
target_compile_features(vbc INTERFACE cxx_std_20)
# A C program can use the installed package without Eigen.
target_link_libraries(vbc INTERFACE $<BUILD_INTERFACE:Eigen3::Eigen>
                                    $<INSTALL_INTERFACE:$<TARGET_NAME_IF_EXISTS:Eigen3::Eigen>>
                          PRIVATE Threads::Threads)
if(BUILD_SHARED_LIBS AND CMAKE_SYSTEM_NAME STREQUAL Linux)
  target_link_options(vbc PRIVATE LINKER:-z,nodelete)  # its idle threads outlive a dlclose
endif()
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
  target_include_directories(vbc_io_objects SYSTEM PRIVATE ${VBC_TINYGLTF_INCLUDE_DIR})
  set(format_libraries ${VBC_PUGIXML_LIBRARY} ${VBC_ZLIB_LIBRARY})
  if(VBC_TINYGLTF_LIBRARY)
    list(APPEND format_libraries ${VBC_TINYGLTF_LIBRARY})
  else()
    # vcpkg has only its header. vbc has it load no images.
    target_compile_definitions(vbc_io_objects PRIVATE TINYGLTF_NO_STB_IMAGE TINYGLTF_NO_STB_IMAGE_WRITE
                                                      TINYGLTF_NO_INCLUDE_JSON)
    file(CONFIGURE OUTPUT tiny_gltf.cpp CONTENT
         "#include <nlohmann/json.hpp>\n#define TINYGLTF_IMPLEMENTATION\n#include <tiny_gltf.h>\n")
    target_sources(vbc_io_objects PRIVATE ${CMAKE_CURRENT_BINARY_DIR}/tiny_gltf.cpp)
  endif()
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
  target_link_libraries(vbc_caging PUBLIC vbc)
  if(BUILD_SHARED_LIBS)
    target_link_libraries(vbc_caging PRIVATE vbc_core)
    set_target_properties(vbc_caging PROPERTIES INSTALL_RPATH $ORIGIN)
  endif()
endif()

if(VBC_BUILD_TOOLKIT)
  file(GLOB toolkit_sources CONFIGURE_DEPENDS animate/*.cpp compare/*.cpp picture/*.cpp)
  vbc_add_library(vbc_toolkit toolkit vbc_tools "${toolkit_sources}")
  target_include_directories(vbc_toolkit_objects SYSTEM PRIVATE ${VBC_STB_INCLUDE_DIR} ${PNG_INCLUDE_DIRS} ${JPEG_INCLUDE_DIRS})
  if(NOT MSVC)
    # stb is compiled here, and its warnings are not ours.
    set_source_files_properties(picture/stb.cpp PROPERTIES COMPILE_OPTIONS "-w;-fno-sanitize=undefined")
  endif()
  set(picture_libraries ${PNG_LIBRARIES} ${JPEG_LIBRARIES} ${VBC_EXIF_LIBRARY})
  target_link_libraries(vbc_tools PUBLIC vbc_formats PRIVATE ${picture_libraries})
  target_link_libraries(vbc_toolkit PUBLIC vbc_io PRIVATE ${picture_libraries})
  if(BUILD_SHARED_LIBS)
    target_link_libraries(vbc_toolkit PRIVATE vbc_formats)
    set_target_properties(vbc_toolkit PROPERTIES INSTALL_RPATH $ORIGIN)
  endif()
endif()

if(VBC_BUILD_TOOLS)
  add_library(vbc_public INTERFACE)
  target_include_directories(vbc_public INTERFACE ${PROJECT_SOURCE_DIR}/include)
  target_compile_definitions(vbc_public INTERFACE EIGEN_DONT_PARALLELIZE)
  target_link_libraries(vbc_public INTERFACE Eigen3::Eigen $<LINK_ONLY:vbc_cage_maker> $<LINK_ONLY:vbc_tools>)
endif()
