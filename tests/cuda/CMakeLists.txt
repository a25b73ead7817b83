# The CUDA sources, compiled as C++ against the emulation and with AddressSanitizer.

add_library(vbc_emulation OBJECT emulated_block.cpp emulated_runtime.cpp)
target_include_directories(vbc_emulation PUBLIC ${PROJECT_SOURCE_DIR}/tests)
target_compile_options(vbc_emulation PRIVATE -O2)
target_link_libraries(vbc_emulation PUBLIC vbc_internal ${VBC_BOOST_CONTEXT_LIBRARY})

add_executable(vbc_cuda_tests cuda_test.cpp safety_test.cpp)
target_link_libraries(vbc_cuda_tests PRIVATE vbc_test_support vbc_emulation)
# The self-check must run them all, so the test counts them in the sources.
file(GLOB kernel_files CONFIGURE_DEPENDS ${PROJECT_SOURCE_DIR}/kernels/cuda/*.cuh)
set(kernel_count 0)
foreach(kernel_file ${kernel_files})
  file(READ ${kernel_file} source)
  string(REGEX MATCHALL "__global__ void" kernels "${source}")
  list(LENGTH kernels count)
  math(EXPR kernel_count "${kernel_count} + ${count}")
endforeach()
set_source_files_properties(safety_test.cpp PROPERTIES COMPILE_DEFINITIONS VBC_KERNEL_COUNT=${kernel_count})
target_link_options(vbc_cuda_tests PRIVATE -fsanitize=address)
if(VBC_CUDA)
  target_compile_definitions(vbc_cuda_tests PRIVATE VBC_HAS_CUDA)
endif()
# The CUDA driver maps memory where AddressSanitizer keeps a gap by default.
gtest_discover_tests(vbc_cuda_tests DISCOVERY_MODE PRE_TEST DISCOVERY_TIMEOUT 60 NO_PRETTY_VALUES
                     PROPERTIES LABELS cuda ENVIRONMENT ASAN_OPTIONS=protect_shadow_gap=0:detect_stack_use_after_return=0)

# Adds a copy of the back end in a namespace of its own. Given a file, that copy has one piece of it replaced.
function(add_emulated_backend name optimisation)
  add_library(vbc_cuda_${name} OBJECT emulated_backend.cpp)
  if(ARGC GREATER 2)
    set(original ${PROJECT_SOURCE_DIR}/kernels/cuda/${ARGV2})
    set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${original})
    file(READ ${original} source)
    string(REPLACE "${ARGV3}" "${ARGV4}" damaged "${source}")
    if(damaged STREQUAL source)
      message(FATAL_ERROR "${ARGV2} no longer has the piece that '${name}' replaces")
    endif()
    file(CONFIGURE OUTPUT ${name}/cuda/${ARGV2} CONTENT "${damaged}" @ONLY)
    target_include_directories(vbc_cuda_${name} PRIVATE ${CMAKE_CURRENT_BINARY_DIR}/${name})
  endif()
  target_include_directories(vbc_cuda_${name} PRIVATE ${PROJECT_SOURCE_DIR}/tests)
  target_compile_definitions(vbc_cuda_${name} PRIVATE VBC_EMULATE_CUDA VBC_CUDA_NAMESPACE=${name})
  target_compile_options(vbc_cuda_${name} PRIVATE -fsanitize=address -fno-strict-aliasing ${optimisation})
  target_link_libraries(vbc_cuda_${name} PRIVATE vbc_internal)
  target_link_libraries(vbc_cuda_tests PRIVATE vbc_cuda_${name})
endfunction()

add_emulated_backend(emulated -O2)
add_emulated_backend(without_barrier -O0 mlp.cuh "__syncthreads();  // all have read the input" "")
add_emulated_backend(without_warp_barrier -O0 blend.cuh "scratch.by_slot[slot] = 0;\n  __syncwarp();" "scratch.by_slot[slot] = 0;")
add_emulated_backend(with_shifted_index -O0 lookup.cuh "kWarpSize * kLookupStackSize;" "kWarpSize * kLookupStackSize - 1;")

if(CMAKE_SYSTEM_NAME STREQUAL Linux AND NOT VBC_SANITIZE)
  add_executable(vbc_emulated emulated_program.cpp)
  target_link_libraries(vbc_emulated PRIVATE vbc_commands vbc_cuda_emulated vbc_emulation)
  target_link_options(vbc_emulated PRIVATE -fsanitize=address LINKER:--wrap=main)
endif()

if(VBC_CUDA AND NOT VBC_SANITIZE)
  add_test(NAME Ptxas.KernelsFitEachArchitecture
           COMMAND ${VBC_TEST_PYTHON} ${CMAKE_CURRENT_SOURCE_DIR}/check_ptxas.py ${CMAKE_CUDA_COMPILER})
  set_tests_properties(Ptxas.KernelsFitEachArchitecture PROPERTIES LABELS cuda)
endif()
