vbc_library(caging USES core SOURCES
  c_api.cpp caging.cpp outline.cpp plain_cages.cpp strays.cpp
  character/character_cage.cpp character/limb_spreading.cpp
  limbs/geodesics.cpp limbs/ring_sites.cpp
  shape/check.cpp shape/distance.cpp shape/half_space.cpp shape/piece_tree.cpp shape/shape.cpp
  simplify/collisions.cpp simplify/obstacles.cpp simplify/placement.cpp simplify/regions.cpp simplify/rings.cpp
  simplify/simplify.cpp simplify/surface.cpp simplify/webs.cpp
  voxels/clouds.cpp voxels/solid.cpp voxels/voxels.cpp)
target_include_directories(vbc_caging_objects SYSTEM PUBLIC ${VBC_NANOFLANN_INCLUDE_DIR})
