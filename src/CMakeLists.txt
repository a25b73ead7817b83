# vbc::vbc, vbc::io, vbc::caging and vbc::toolkit are what users link. The tests and benchmarks link the same objects as
# vbc_core, vbc_formats, vbc_cage_maker and vbc_tools, which are always static and show their internal headers. The
# front ends link vbc_public, which has all of those objects and shows only the public headers.

add_library(vbc_internal INTERFACE)
target_include_directories(vbc_internal INTERFACE ${PROJECT_SOURCE_DIR}/include ${PROJECT_SOURCE_DIR}/src
                                                  ${PROJECT_SOURCE_DIR}/kernels)
target_include_directories(vbc_internal SYSTEM INTERFACE ${VBC_HIGHWAY_INCLUDE_DIR})
target_link_libraries(vbc_internal INTERFACE Eigen3::Eigen Threads::Threads nlohmann_json::nlohmann_json ${CMAKE_DL_LIBS})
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
    # gold can fold equal functions, of which templates make many. CUDA tells kernels apart by their host
    # functions' addresses, so those must stay distinct.
    include(CheckLinkerFlag)
    check_linker_flag(CXX "-fuse-ld=gold;LINKER:--icf=all" VBC_CAN_FOLD)
    if(VBC_CAN_FOLD AND public STREQUAL vbc AND NOT VBC_CUDA)
      target_link_options(${public} PRIVATE -fuse-ld=gold LINKER:--icf=all)
    endif()
  endif()
endfunction()

if(NOT MSVC)
  set(small $<$<CONFIG:Release>:-Os>)
  set(lean $<$<CONFIG:Release>:-O2>)  # outside the kernels, -O3 adds size and little speed
endif()
if(CMAKE_CXX_COMPILER_ID STREQUAL GNU)
  list(APPEND lean -fno-inline-functions -freorder-blocks-algorithm=simple -falign-loops=1)
  set(dense -fno-reorder-blocks-and-partition -falign-functions=1 -falign-jumps=1)
  list(APPEND lean ${dense})
endif()
if(VBC_FUZZ)
  # Coverage of the readers and the cage's repair guides the fuzzer; the kernels would only be slowed by it.
  set(fuzzed -fsanitize=fuzzer-no-link,undefined)
endif()

# The player is a library of its own. The core holds the same objects, so a program links one or the other.
vbc_batch(player_sources player player/*.cpp OPTIONS ${fuzzed})
add_library(vbc_player_objects OBJECT ${player_sources})
target_include_directories(vbc_player_objects PRIVATE ${PROJECT_SOURCE_DIR}/include . ../kernels)
if(NOT MSVC)
  target_compile_options(vbc_player_objects PRIVATE -fno-exceptions -fno-rtti -ffp-contract=fast $<$<CONFIG:Release>:-O2>)
endif()
if(WIN32 AND (BUILD_SHARED_LIBS OR VBC_RELEASE))
  target_compile_definitions(vbc_player_objects PRIVATE VBC_BUILDING_DLL)
endif()
add_library(vbc_player STATIC $<TARGET_OBJECTS:vbc_player_objects>)
add_library(vbc::player ALIAS vbc_player)
target_include_directories(vbc_player INTERFACE $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include> $<INSTALL_INTERFACE:include>)
set_target_properties(vbc_player PROPERTIES EXPORT_NAME player LINKER_LANGUAGE CXX)

# The core must stay small, and nothing in these is hot. The model file is part of the core, because an engine has to
# load models, and that needs no further library.
set(cold_input storage/settings_json.cpp storage/model_file.cpp storage/cage_tensors.cpp bytes/safetensors.cpp
    storage/binding_*.cpp bytes/files.cpp field/placement/node_tensors.cpp model/*.cpp cage/cage.cpp cage/handles.cpp settings/*.cpp)
set(cold_control device/*.cpp trials/*.cpp binding/cuda_binding.cpp binding/bind.cpp binding/motion.cpp field/network.cpp
    field/raw_formula.cpp field/nodes/node_field.cpp train/session.cpp train/recovery.cpp train/trainer.cpp
    train/tuning.cpp train/energies/arap.cpp train/energies/fit.cpp cage/orientation.cpp cage/sampling.cpp
    field/nodes/spokes.cpp field/nodes/resident.cpp field/pointwise/pointwise_field.cpp geometry/polygons.cpp
    geometry/weighted_choice.cpp cage/symmetry.cpp field/pose_loss.cpp field/columns.cpp
    binding/falloff.cpp pose/cage_solve.cpp pose/stacked_poses.cpp)
vbc_batch(core_sources cold_input ${cold_input} OPTIONS ${small} ${fuzzed})
vbc_batch(core_sources cold_control ${cold_control} OPTIONS ${small})
vbc_batch(core_sources c_api c_api/*.cpp OPTIONS ${small})
vbc_batch(core_sources storage bytes/*.cpp storage/*.cpp cage/enclosure.cpp field/placement/node_set.cpp
          EXCEPT ${cold_input} OPTIONS ${small} ${fuzzed})
set(batched ${cold_input} ${cold_control} cage/enclosure.cpp field/placement/node_set.cpp runtime/version.cpp)
vbc_batch(core_sources pose pose/*.cpp EXCEPT ${batched} pose/rigid/*.cpp OPTIONS ${lean})
set(rigid_setup pose/rigid/flesh.cpp pose/rigid/poser.cpp pose/rigid/samples.cpp pose/rigid/skeleton.cpp)
vbc_batch(core_sources rigid_setup ${rigid_setup} OPTIONS ${small})
vbc_batch(core_sources rigid pose/rigid/*.cpp EXCEPT ${rigid_setup} OPTIONS ${lean})
foreach(folder platform runtime geometry cage simplices boundary field binding)
  vbc_batch(core_sources ${folder} ${folder}/*.cpp EXCEPT ${batched} OPTIONS ${lean})
endforeach()
vbc_batch(core_sources train train/*.cpp EXCEPT ${batched} OPTIONS ${small})
vbc_batch(core_sources timing ../kernels/cpu/passes/timing.cpp OPTIONS ${small})
vbc_batch(core_sources passes ../kernels/host/*.cpp ../kernels/cpu/*.cpp
          EXCEPT ../kernels/cpu/kernel_set.cpp ../kernels/cpu/passes/timing.cpp OPTIONS ${lean})
list(APPEND core_sources runtime/version.cpp ../kernels/cpu/kernel_set.cpp)
if(VBC_CUDA)
  list(APPEND core_sources ../kernels/cuda/cuda_backend.cu ../kernels/cuda/runtime/primitives.cu)
  set_source_files_properties(../kernels/cuda/cuda_backend.cu PROPERTIES COMPILE_OPTIONS
                              -Xptxas=--warn-on-spills$<$<BOOL:${VBC_WERROR}>:$<COMMA>--warning-as-error>)
else()
  list(APPEND core_sources ../kernels/cuda/absent.cpp)
endif()
vbc_add_library(vbc vbc vbc_core "${core_sources}")
foreach(library vbc vbc_core)
  target_sources(${library} PRIVATE $<TARGET_OBJECTS:vbc_player_objects>)
endforeach()
if(NOT MSVC)
  # The weights must have the same bits with their gradients as without, whichever products the compiler would fuse.
  set_source_files_properties(../kernels/cpu/kernel_set.cpp PROPERTIES COMPILE_OPTIONS "-ffp-contract=off;${dense}")
endif()
set_source_files_properties(runtime/version.cpp PROPERTIES COMPILE_DEFINITIONS VBC_VERSION="${PROJECT_VERSION}")
target_compile_features(vbc INTERFACE cxx_std_20)
# A C program can use the installed package without Eigen.
target_link_libraries(vbc INTERFACE $<BUILD_INTERFACE:Eigen3::Eigen>
                                    $<INSTALL_INTERFACE:$<TARGET_NAME_IF_EXISTS:Eigen3::Eigen>>
                          PRIVATE Threads::Threads ${CMAKE_DL_LIBS})
if(VBC_CUDA)
  # Static, so that the same program starts where there is no driver.
  target_link_libraries(vbc_core PUBLIC CUDA::cudart_static)
  target_link_libraries(vbc PRIVATE CUDA::cudart_static)
endif()

if(VBC_BUILD_IO)
  vbc_batch(format_sources gltf formats/gltf/*.cpp OPTIONS ${fuzzed})
  vbc_batch(format_sources volumes formats/volumes/*.cpp OPTIONS ${fuzzed})
  vbc_batch(format_sources formats formats/*.cpp EXCEPT formats/gltf/*.cpp formats/volumes/*.cpp OPTIONS ${fuzzed})
  vbc_batch(format_sources assets matching/*.cpp assets/*.cpp OPTIONS ${fuzzed})
  vbc_batch(format_sources rigs rigs/*.cpp OPTIONS ${fuzzed})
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
  foreach(decoder DRACO MESHOPT LZ4 LZMA ZSTD)
    if(VBC_${decoder}_LIBRARY)
      list(APPEND format_libraries ${VBC_${decoder}_LIBRARY})
      target_compile_definitions(vbc_io_objects PRIVATE VBC_HAS_${decoder})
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
  vbc_batch(caging_sources caging caging/*.cpp)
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
  set(toolkit_sources picture/stb.cpp)
  foreach(folder animate compare measure picture)
    vbc_batch(toolkit_sources ${folder} ${folder}/*.cpp EXCEPT picture/stb.cpp)
  endforeach()
  vbc_add_library(vbc_toolkit toolkit vbc_tools "${toolkit_sources}")
  target_include_directories(vbc_toolkit_objects SYSTEM PRIVATE ${VBC_STB_INCLUDE_DIR} ${PNG_INCLUDE_DIRS} ${JPEG_INCLUDE_DIRS})
  if(NOT MSVC)
    # stb is compiled here, and its warnings are not ours.
    set_source_files_properties(picture/stb.cpp PROPERTIES COMPILE_OPTIONS "-w;-fno-sanitize=undefined")
  endif()
  set(picture_libraries ${PNG_LIBRARIES} ${JPEG_LIBRARIES})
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
