set(links ${VBC_PUGIXML_LIBRARY} ${VBC_ZLIB_LIBRARY} ${VBC_B64_LIBRARY})
foreach(optional TINYGLTF DRACO MESHOPT LZ4 LZMA ZSTD)
  if(VBC_${optional}_LIBRARY)
    list(APPEND links ${VBC_${optional}_LIBRARY})
    list(APPEND found VBC_HAS_${optional})
  endif()
endforeach()

vbc_library(io USES core LINKS ${links} SOURCES
  assets/asset.cpp assets/frames.cpp assets/large_files.cpp assets/mesh_file.cpp assets/value_tables.cpp
  formats/cache.cpp formats/cells.cpp formats/encodings.cpp formats/mesh_data.cpp formats/references.cpp
  formats/gltf/gltf_appearance.cpp formats/gltf/gltf_move.cpp formats/gltf/gltf_read.cpp formats/gltf/gltf_scene.cpp
  formats/gltf/gltf_splats.cpp formats/gltf/gltf_unpack.cpp formats/gltf/gltf_write.cpp formats/gltf/meshopt.cpp
  formats/gltf/rig/clip.cpp formats/gltf/rig/moved_clips.cpp formats/gltf/rig/moved_rig.cpp
  formats/gltf/rig/moved_vrm.cpp
  formats/ply/binary_ply.cpp formats/ply/ply.cpp formats/ply/ply_reader.cpp formats/ply/ply_splats.cpp
  formats/ply/ply_vertex.cpp
  formats/splats/dot_splat.cpp formats/splats/splat_table.cpp formats/splats/splats.cpp formats/splats/spz.cpp
  formats/surfaces/obj.cpp formats/surfaces/obj_materials.cpp formats/surfaces/off.cpp formats/surfaces/stl.cpp
  formats/text/npy.cpp formats/text/point_tables.cpp formats/text/table.cpp formats/text/weights_file.cpp
  formats/volumes/abaqus.cpp formats/volumes/gmsh.cpp formats/volumes/medit.cpp formats/volumes/mixed_reader.cpp
  formats/volumes/su2.cpp formats/volumes/vtk.cpp formats/volumes/vtk_cells.cpp formats/volumes/vtk_normals.cpp
  formats/volumes/vtu.cpp formats/volumes/vtu_arrays.cpp
  matching/face_matching.cpp matching/pose_matching.cpp
  rigs/pin_table.cpp rigs/rigged_files.cpp)
target_include_directories(vbc_io_objects SYSTEM PUBLIC ${VBC_TINYGLTF_INCLUDE_DIR})
target_compile_definitions(vbc_io_objects PRIVATE ${found})
vbc_fuzz(vbc_io_objects)

if(NOT VBC_TINYGLTF_LIBRARY)
  # vcpkg has only its header. vbc has it load no images.
  target_compile_definitions(vbc_io_objects PUBLIC TINYGLTF_NO_STB_IMAGE TINYGLTF_NO_STB_IMAGE_WRITE TINYGLTF_NO_INCLUDE_JSON)
  file(CONFIGURE OUTPUT tiny_gltf.cpp CONTENT
       "#include <nlohmann/json.hpp>\n#define TINYGLTF_IMPLEMENTATION\n#include <tiny_gltf.h>\n")
  target_sources(vbc_io_objects PRIVATE ${CMAKE_CURRENT_BINARY_DIR}/tiny_gltf.cpp)
endif()
