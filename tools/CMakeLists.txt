include(viewer/Page.cmake)

file(GLOB_RECURSE program_sources CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR} vbc/*.cpp)
# The tests link these objects again, with an emulated GPU.
add_library(vbc_commands OBJECT ${program_sources})
target_include_directories(vbc_commands PRIVATE vbc ${CMAKE_CURRENT_BINARY_DIR})
# The regular expressions in cxxopts take longer to set up than some commands take to run.
target_compile_definitions(vbc_commands PRIVATE CXXOPTS_NO_REGEX)
target_link_libraries(vbc_commands PUBLIC vbc_public PRIVATE nlohmann_json::nlohmann_json cxxopts::cxxopts)
vbc_compile_quickly(vbc_commands)
vbc_optimise_little(vbc_commands)
# It includes the system's own headers, with all their macros.
set_source_files_properties(vbc/platform.cpp PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON SKIP_PRECOMPILE_HEADERS ON)

add_executable(vbc_program)
target_link_libraries(vbc_program PRIVATE vbc_commands)
set_target_properties(vbc_program PROPERTIES OUTPUT_NAME vbc PDB_NAME vbc_program RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})
