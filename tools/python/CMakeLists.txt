find_package(Python 3.10 QUIET COMPONENTS Interpreter Development.Module ${SKBUILD_SABI_COMPONENT})
vbc_require(Python_FOUND python3-dev)
find_package(nanobind CONFIG REQUIRED)

nanobind_add_module(vbc_python NB_STATIC STABLE_ABI NB_SUPPRESS_WARNINGS cuda.cpp learning.cpp module.cpp posing.cpp rigging.cpp toolkit.cpp)
foreach(library nanobind-static nanobind-static-abi3)
  if(TARGET ${library})
    target_compile_options(${library} PRIVATE -w)  # its warnings are not ours
  endif()
endforeach()
target_link_libraries(vbc_python PRIVATE vbc_public)
set_target_properties(vbc_python PROPERTIES OUTPUT_NAME _native)
vbc_compile_quickly(vbc_python NO_EIGEN)  # Python's header must come first
if(SKBUILD)
  install(TARGETS vbc_python LIBRARY DESTINATION vbc)
  install(TARGETS vbc_program RUNTIME DESTINATION ${SKBUILD_SCRIPTS_DIR})
else()
  # With this folder of the build on its path, Python finds the whole package.
  set_target_properties(vbc_python PROPERTIES LIBRARY_OUTPUT_DIRECTORY vbc)
  file(GLOB modules CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR} vbc/*.py)
  foreach(module ${modules})
    configure_file(${module} ${module} COPYONLY)
  endforeach()
endif()
