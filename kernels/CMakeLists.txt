# The core holds these objects. They see nothing of src.
vbc_objects(kernels NO_EIGEN SOURCES
  cpu/cpu_backend.cpp cpu/kernel_set.cpp cpu/network.cpp
  cpu/passes/node_passes.cpp cpu/passes/point_passes.cpp cpu/passes/pose_passes.cpp cpu/passes/survey_passes.cpp
  cpu/passes/thread_ranges.cpp cpu/passes/timing.cpp
  host/grouped_rows.cpp)
target_include_directories(vbc_kernels_objects SYSTEM PUBLIC ${VBC_HIGHWAY_INCLUDE_DIR})
# Highway includes this file again for each instruction set.
set_source_files_properties(cpu/kernel_set.cpp PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)
if(NOT MSVC)
  # Whichever products a compiler would fuse, the weights must have the same bits with their gradients as without, and
  # the survey must break its ties as a GPU does.
  target_compile_options(vbc_kernels_objects PRIVATE -ffp-contract=off)
  set_source_files_properties(cpu/kernel_set.cpp PROPERTIES COMPILE_OPTIONS $<$<CONFIG:Release>:-O3>)
endif()

if(VBC_CUDA)
  vbc_objects(cuda NO_EIGEN USES kernels SOURCES cuda/cuda_backend.cu cuda/surveyor.cu cuda/runtime/primitives.cu)
  set_target_properties(vbc_cuda_objects PROPERTIES UNITY_BUILD OFF)
  target_compile_options(vbc_cuda_objects PRIVATE -Xptxas=--warn-on-spills$<$<BOOL:${VBC_WERROR}>:$<COMMA>--warning-as-error>)
  set_source_files_properties(cuda/surveyor.cu PROPERTIES COMPILE_OPTIONS -fmad=false)
else()
  vbc_objects(cuda NO_EIGEN USES kernels SOURCES cuda/absent.cpp)
endif()
