# Builds, as static libraries, just the parts of the dependencies that vbc calls. SOURCES has Debian's source packages.
cmake_minimum_required(VERSION 3.22)
project(vbc_dependencies C CXX)
include(ExternalProject)
set(CMAKE_CXX_STANDARD 17)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
set(made ${PROJECT_BINARY_DIR}/include)
include_directories(${made} ${CMAKE_INSTALL_PREFIX}/include ${SOURCES}/zlib)
add_compile_options(-w -fvisibility=hidden -ffunction-sections -fdata-sections)

function(add_dependency name folder)
  cmake_parse_arguments(PARSE_ARGV 2 given "" "WITHOUT" "FILES;HEADERS")
  list(TRANSFORM given_FILES PREPEND ${SOURCES}/${folder}/)
  list(TRANSFORM given_HEADERS PREPEND ${SOURCES}/${folder}/)
  file(GLOB files ${given_FILES})
  if(given_WITHOUT)
    list(FILTER files EXCLUDE REGEX ${given_WITHOUT})
  endif()
  add_library(${name} STATIC ${files})
  target_include_directories(${name} PRIVATE ${SOURCES}/${folder})
  install(TARGETS ${name} DESTINATION lib)
  install(FILES ${given_HEADERS} DESTINATION include)
endfunction()

add_dependency(z zlib FILES *.c WITHOUT "/gz[a-z]+[.]c$" HEADERS zlib.h zconf.h)
target_compile_definitions(z PRIVATE $<$<PLATFORM_ID:Darwin>:fdopen=fdopen>)  # or it takes macOS for the classic Mac OS
add_dependency(pugixml pugixml/src FILES pugixml.cpp HEADERS pugixml.hpp pugiconfig.hpp)
add_dependency(meshoptimizer meshoptimizer/src FILES indexcodec.cpp vertexcodec.cpp vertexfilter.cpp HEADERS meshoptimizer.h)
install(FILES ${SOURCES}/tinygltf/tiny_gltf.h DESTINATION include)  # vbc compiles it

configure_file(${SOURCES}/libpng1.6/scripts/pnglibconf.h.prebuilt ${made}/pnglibconf.h COPYONLY)
add_dependency(png libpng1.6 FILES png*.c WITHOUT pngtest HEADERS png.h pngconf.h)
target_compile_definitions(png PRIVATE PNG_ARM_NEON_OPT=0)
target_compile_options(png PRIVATE "$<$<PLATFORM_ID:Darwin>:-include;math.h>")  # for the same reason as zlib
install(FILES ${made}/pnglibconf.h DESTINATION include)

add_dependency(b64 libb64/include FILES ../src/c*.c)
install(DIRECTORY ${SOURCES}/libb64/include/b64 DESTINATION include)
add_dependency(lz4 lz4/lib FILES lz4.c HEADERS lz4.h)
add_dependency(zstd libzstd/lib FILES common/*.c decompress/*.c HEADERS zstd.h zstd_errors.h)
target_compile_definitions(zstd PRIVATE ZSTD_DISABLE_ASM ZSTD_TRACE=0)

ExternalProject_Add(xz SOURCE_DIR ${SOURCES}/xz-utils BINARY_DIR xz INSTALL_COMMAND ""
  CMAKE_ARGS --toolchain ${CMAKE_TOOLCHAIN_FILE} -DCMAKE_BUILD_TYPE=Release -DCMAKE_POSITION_INDEPENDENT_CODE=ON
             -DCMAKE_C_VISIBILITY_PRESET=hidden -DBUILD_SHARED_LIBS=OFF -DBUILD_TESTING=OFF -DCREATE_XZ_SYMLINKS=OFF
             -DCREATE_LZMA_SYMLINKS=OFF
  BUILD_COMMAND ${CMAKE_COMMAND} --build . --target liblzma)
install(FILES ${PROJECT_BINARY_DIR}/xz/liblzma.a DESTINATION lib)
install(DIRECTORY ${SOURCES}/xz-utils/src/liblzma/api/ DESTINATION include FILES_MATCHING PATTERN *.h)

set(features MESH_COMPRESSION NORMAL_ENCODING STANDARD_EDGEBREAKER PREDICTIVE_EDGEBREAKER)
list(TRANSFORM features REPLACE ".+" "#define DRACO_\\0_SUPPORTED\n")
string(JOIN "" features ${features})
file(CONFIGURE OUTPUT ${made}/draco/draco_features.h CONTENT "${features}#include <algorithm>\n#include <cstdint>\n")
add_dependency(draco draco/src FILES draco/attributes/*.cc draco/core/*.cc draco/compression/*.cc draco/compression/*/*.cc
               draco/mesh/*.cc draco/metadata/*.cc draco/point_cloud/*.cc
               WITHOUT "test|encode(r[^_]|r_base|[.])|_encoder|_encoding|cleanup|stripifier|splitter|builder|equivalent|mesh_utils|features")
target_sources(draco PRIVATE ${SOURCES}/draco/src/draco/core/encoder_buffer.cc)
install(DIRECTORY ${SOURCES}/draco/src/draco ${made}/draco DESTINATION include FILES_MATCHING PATTERN *.h)

ExternalProject_Add(jpeg_turbo SOURCE_DIR ${SOURCES}/libjpeg-turbo BINARY_DIR jpeg INSTALL_COMMAND ""
  CMAKE_ARGS --toolchain ${CMAKE_TOOLCHAIN_FILE} -DCMAKE_BUILD_TYPE=Release -DCMAKE_POSITION_INDEPENDENT_CODE=ON
             -DCMAKE_INSTALL_PREFIX=${CMAKE_INSTALL_PREFIX} -DCMAKE_C_VISIBILITY_PRESET=hidden -DENABLE_SHARED=OFF -DWITH_SIMD=OFF -DWITH_TURBOJPEG=OFF
  BUILD_COMMAND ${CMAKE_COMMAND} --build . --target jpeg-static)
install(FILES ${PROJECT_BINARY_DIR}/jpeg/libjpeg.a DESTINATION lib)
install(FILES ${PROJECT_BINARY_DIR}/jpeg/jconfig.h ${SOURCES}/libjpeg-turbo/jpeglib.h ${SOURCES}/libjpeg-turbo/jmorecfg.h
              ${SOURCES}/libjpeg-turbo/jerror.h DESTINATION include)
