# The core holds these objects too, so a program links one library or the other.
vbc_objects(player NO_EIGEN USES kernels SOURCES
  open.cpp open_rig.cpp play.cpp pose_cage.cpp shader_buffers.cpp transpose.cpp)
vbc_fuzz(vbc_player_objects)
if(NOT MSVC)
  target_compile_options(vbc_player_objects PRIVATE -fno-exceptions -fno-rtti -ffp-contract=fast)
endif()

add_library(vbc_player STATIC $<TARGET_OBJECTS:vbc_player_objects>)
add_library(vbc::player ALIAS vbc_player)
target_include_directories(vbc_player INTERFACE $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include> $<INSTALL_INTERFACE:include>)
set_target_properties(vbc_player PROPERTIES EXPORT_NAME player LINKER_LANGUAGE CXX)
