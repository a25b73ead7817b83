find_package(Python 3.10 QUIET COMPONENTS Interpreter Development.Module)
vbc_require(Python_FOUND python3-dev)
find_package(nanobind CONFIG REQUIRED)

nanobind_add_module(vbc_python NB_STATIC NB_SUPPRESS_WARNINGS module.cpp posing.cpp rigging.cpp toolkit.cpp)
if(TARGET nanobind-static)
  target_compile_options(nanobind-static PRIVATE -w)  # its warnings are not ours
endif()
target_link_libraries(vbc_python PRIVATE vbc_public)
set_target_properties(vbc_python PROPERTIES OUTPUT_NAME _native)
install(TARGETS vbc_python LIBRARY DESTINATION vbc)
install(TARGETS vbc_program RUNTIME DESTINATION ${SKBUILD_SCRIPTS_DIR})
