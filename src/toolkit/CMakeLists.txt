vbc_library(toolkit USES io LINKS ${PNG_LIBRARIES} ${JPEG_LIBRARIES} SOURCES
  animate/frame_span.cpp animate/inbetween.cpp animate/inbetweens.cpp animate/morph_animation.cpp
  animate/skin/baking.cpp animate/skin/bones.cpp animate/skin/rigging.cpp animate/skin/skin_file.cpp
  animate/skin/skin_polish.cpp animate/skin/skin_weights.cpp
  compare/compare.cpp compare/figures.cpp compare/green.cpp compare/harmonic.cpp compare/layers.cpp
  compare/mean_value.cpp compare/posed_mesh.cpp
  learn/bake.cpp learn/cage_map.cpp learn/joint_frames.cpp learn/learn.cpp learn/playing.cpp learn/rig_writer.cpp
  measure/bench.cpp measure/least_work.cpp measure/subject.cpp
  page/file_scene.cpp page/posing_scene.cpp page/solver_scene.cpp
  picture/codecs.cpp picture/draw.cpp picture/image.cpp picture/jpeg.cpp picture/paint.cpp picture/painting.cpp
  picture/picture.cpp picture/png.cpp picture/render.cpp picture/stb.cpp picture/warp.cpp)
target_include_directories(vbc_toolkit_objects SYSTEM PRIVATE ${VBC_STB_INCLUDE_DIR} ${PNG_INCLUDE_DIRS} ${JPEG_INCLUDE_DIRS})
if(NOT MSVC)
  # stb is compiled here, and its warnings are not ours.
  set_source_files_properties(picture/stb.cpp PROPERTIES COMPILE_OPTIONS "-w;-fno-sanitize=undefined" SKIP_PRECOMPILE_HEADERS ON)
endif()
