file(GLOB support_sources CONFIGURE_DEPENDS compare/*.cpp)
add_library(vbc_tools STATIC ${support_sources})
target_include_directories(vbc_tools PUBLIC ${CMAKE_CURRENT_SOURCE_DIR})
target_link_libraries(vbc_tools PUBLIC vbc_io)

file(GLOB program_sources CONFIGURE_DEPENDS vbc/*.cpp)
add_executable(vbc_program ${program_sources})
# The regular expressions in cxxopts take longer to set up than some commands take to run.
target_compile_definitions(vbc_program PRIVATE CXXOPTS_NO_REGEX)
target_link_libraries(vbc_program PRIVATE vbc_tools cxxopts::cxxopts)
set_target_properties(vbc_program PROPERTIES OUTPUT_NAME vbc RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})
