# The CUDA sources, compiled as C++ against the emulation.

# Adds a copy of the back end in a namespace of its own.
function(add_emulated_backend name)
  add_library(vbc_cuda_${name} OBJECT emulated_backend.cpp ${ARGN})
  target_include_directories(vbc_cuda_${name} PUBLIC ${PROJECT_SOURCE_DIR}/tests)
  target_compile_definitions(vbc_cuda_${name} PRIVATE VBC_EMULATE_CUDA VBC_CUDA_NAMESPACE=${name})
  target_compile_options(vbc_cuda_${name} PRIVATE -fno-strict-aliasing)
  target_link_libraries(vbc_cuda_${name} PRIVATE vbc_kernels_objects INTERFACE ${VBC_BOOST_CONTEXT_LIBRARY})
endfunction()

add_emulated_backend(emulated emulated_block.cpp emulated_runtime.cpp)

add_executable(vbc_cuda_tests cuda_test.cpp playing_test.cpp safety_test.cpp survey_test.cpp)
vbc_compile_quickly(vbc_cuda_tests)
target_link_libraries(vbc_cuda_tests PRIVATE vbc_test_support vbc_cuda_emulated)
# The self-check must run them all, so the test counts them in the sources.
file(GLOB_RECURSE kernel_files CONFIGURE_DEPENDS ${PROJECT_SOURCE_DIR}/kernels/cuda/*.cuh)
set(kernel_count 0)
list(FILTER kernel_files EXCLUDE REGEX yardsticks)  # they only measure the card
foreach(kernel_file ${kernel_files})
  file(READ ${kernel_file} source)
  string(REGEX MATCHALL "__global__ void" kernels "${source}")
  list(LENGTH kernels count)
  math(EXPR kernel_count "${kernel_count} + ${count}")
endforeach()
target_compile_definitions(vbc_cuda_tests PRIVATE VBC_KERNEL_COUNT=${kernel_count})
if(VBC_CUDA)
  target_compile_definitions(vbc_cuda_tests PRIVATE VBC_HAS_CUDA)
  target_link_libraries(vbc_cuda_tests PRIVATE CUDA::cudart_static)
endif()
# The CUDA driver maps memory where AddressSanitizer keeps a gap by default.
gtest_discover_tests(vbc_cuda_tests DISCOVERY_MODE PRE_TEST DISCOVERY_TIMEOUT 60 NO_PRETTY_VALUES
                     PROPERTIES LABELS cuda ENVIRONMENT ASAN_OPTIONS=protect_shadow_gap=0:detect_stack_use_after_return=0)

# Adds a copy of the back end in which one piece of a file is replaced.
function(add_mutant name file piece replacement)
  set(original ${PROJECT_SOURCE_DIR}/kernels/cuda/${file})
  set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${original})
  file(READ ${original} source)
  string(REPLACE "${piece}" "${replacement}" damaged "${source}")
  if(damaged STREQUAL source)
    message(FATAL_ERROR "${file} no longer has the piece that '${name}' replaces")
  endif()
  file(CONFIGURE OUTPUT ${name}/cuda/${file} CONTENT "${damaged}" @ONLY)
  add_emulated_backend(${name})
  target_include_directories(vbc_cuda_${name} BEFORE PRIVATE ${CMAKE_CURRENT_BINARY_DIR}/${name})
  target_compile_options(vbc_cuda_${name} PRIVATE -O0)
  target_link_libraries(vbc_cuda_tests PRIVATE vbc_cuda_${name})
endfunction()

if(VBC_MUTANTS)
  target_compile_definitions(vbc_cuda_tests PRIVATE VBC_MUTANTS)
  add_mutant(without_barrier operations/mlp.cuh "__syncthreads();  // all have read the input" "")
  add_mutant(without_warp_barrier operations/blend.cuh "scratch.by_slot[slot] = 0;\n  __syncwarp();" "scratch.by_slot[slot] = 0;")
  add_mutant(with_shifted_index operations/lookup.cuh "kWarpSize * kLookupStackSize;" "kWarpSize * kLookupStackSize - 1;")
endif()

# The whole program, and the Python module, with the emulator as their GPU.
if(CMAKE_SYSTEM_NAME STREQUAL Linux)
  add_executable(vbc_emulated emulated_program.cpp)
  target_link_libraries(vbc_emulated PRIVATE vbc_commands vbc_cuda_emulated vbc_core_internal)
  target_link_options(vbc_emulated PRIVATE LINKER:--wrap=main)
  set_target_properties(vbc_emulated PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/tests)
endif()
if(VBC_BUILD_PYTHON)
  add_library(vbc_python_emulation OBJECT emulated_module.cpp)
  target_link_libraries(vbc_python_emulation PRIVATE vbc_cuda_emulated vbc_core_internal)
  target_link_libraries(vbc_python PRIVATE vbc_python_emulation vbc_cuda_emulated)
endif()
