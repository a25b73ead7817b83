# Turns the CUDA language on, or VBC_CUDA off if there is no usable toolkit.

if(VBC_CUDA)
  include(CheckLanguage)
  check_language(CUDA)
endif()
if(VBC_CUDA AND CMAKE_CUDA_COMPILER)
  find_package(CUDAToolkit 12 QUIET)  # the first with C++20
endif()
if(NOT VBC_CUDA OR NOT CUDAToolkit_FOUND OR CMAKE_VERSION VERSION_LESS 3.25.1)
  message(STATUS "vbc: building without the CUDA back end, which needs CUDA 12 and CMake 3.25")
  set(VBC_CUDA OFF)
  return()
endif()

if(NOT DEFINED CMAKE_CUDA_ARCHITECTURES AND NOT DEFINED ENV{CUDAARCHS})
  # sm_80 code also runs on sm_86 and sm_89. Any other card compiles the PTX, as must Jetson Orin (sm_87), which takes no
  # desktop's binary.
  set(CMAKE_CUDA_ARCHITECTURES 75-real 80 90-real)
  if(CUDAToolkit_VERSION VERSION_GREATER_EQUAL 12.8)  # the first that knows Blackwell
    list(APPEND CMAKE_CUDA_ARCHITECTURES 100-real 120-real)
  endif()
endif()
enable_language(CUDA)
set(CMAKE_CUDA_RUNTIME_LIBRARY None)
# CMake 3.25.1 does not yet know nvcc's flag for C++20.
set(CMAKE_CUDA20_STANDARD_COMPILE_OPTION -std=c++20)
set(CMAKE_CUDA20_EXTENSION_COMPILE_OPTION -std=c++20)
set(CMAKE_CUDA_STANDARD 20)
add_compile_options($<$<COMPILE_LANGUAGE:CUDA>:--expt-relaxed-constexpr>)  # for std::bit_cast in kernels
if(VBC_WERROR)
  add_compile_options($<$<COMPILE_LANGUAGE:CUDA>:--Werror=all-warnings>)
endif()
