# The examples, as a project of their own that uses an installed vbc:
#   cmake -S examples -B /tmp/examples -DCMAKE_PREFIX_PATH=PREFIX && cmake --build /tmp/examples
cmake_minimum_required(VERSION 3.22)
project(vbc_examples C CXX)
find_package(vbc REQUIRED)

add_executable(deform_c c/deform.c)
target_link_libraries(deform_c PRIVATE vbc::vbc)

add_executable(play c/play.c)
target_link_libraries(play PRIVATE vbc::player)
add_executable(character c/character.c)
target_link_libraries(character PRIVATE vbc::player $<$<NOT:$<C_COMPILER_ID:MSVC>>:m>)

foreach(name deform custom_energy fit_and_refine)
  add_executable(${name} cpp/${name}.cpp)
  target_link_libraries(${name} PRIVATE vbc::io)
endforeach()

add_executable(bare_mesh cpp/bare_mesh.cpp)
target_link_libraries(bare_mesh PRIVATE vbc::io vbc::caging)

add_executable(animate cpp/animate.cpp)
target_link_libraries(animate PRIVATE vbc::toolkit)

find_package(OpenGL QUIET COMPONENTS OpenGL EGL)
if(OpenGL_EGL_FOUND)
  add_executable(deform_in_shader gl/deform_in_shader.cpp)
  target_link_libraries(deform_in_shader PRIVATE vbc::io OpenGL::OpenGL OpenGL::EGL)
endif()
