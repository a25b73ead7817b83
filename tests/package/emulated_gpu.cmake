# Given as CMAKE_PROJECT_vbc_INCLUDE, this puts the emulated GPU into the Python module.
function(add_emulated_gpu)
  set(tests ${PROJECT_SOURCE_DIR}/tests)
  find_library(boost_context boost_context REQUIRED)
  add_library(vbc_python_emulation OBJECT ${tests}/cuda/emulated_backend.cpp ${tests}/cuda/emulated_block.cpp
              ${tests}/cuda/emulated_runtime.cpp ${tests}/cuda/emulated_module.cpp)
  target_include_directories(vbc_python_emulation PRIVATE ${tests})
  target_compile_definitions(vbc_python_emulation PRIVATE VBC_EMULATE_CUDA VBC_CUDA_NAMESPACE=emulated VBC_WITHOUT_SANITIZERS)
  target_compile_options(vbc_python_emulation PRIVATE -O1 -fno-strict-aliasing)
  target_link_libraries(vbc_python_emulation PRIVATE vbc_internal)
  target_link_libraries(vbc_python PRIVATE $<TARGET_OBJECTS:vbc_python_emulation> ${boost_context})
  add_dependencies(vbc_python vbc_python_emulation)
endfunction()
cmake_language(DEFER CALL add_emulated_gpu)
