# For code of this project that reaches behind the public API.
add_library(vbc_internal INTERFACE)
target_include_directories(vbc_internal INTERFACE ${PROJECT_SOURCE_DIR}/include ${PROJECT_SOURCE_DIR}/src
                                                  ${PROJECT_SOURCE_DIR}/kernels)
target_include_directories(vbc_internal SYSTEM INTERFACE ${VBC_HIGHWAY_INCLUDE_DIR})
target_link_libraries(vbc_internal INTERFACE Eigen3::Eigen OpenMP::OpenMP_CXX)
# vbc decides where threads run.
target_compile_definitions(vbc_internal INTERFACE EIGEN_DONT_PARALLELIZE)

file(GLOB core_sources CONFIGURE_DEPENDS cage/*.cpp simplices/*.cpp field/*.cpp train/*.cpp ../kernels/cpu/*.cpp)
add_library(vbc_core STATIC ${core_sources})
target_link_libraries(vbc_core PUBLIC vbc_internal)
set_source_files_properties(field/devices.cpp PROPERTIES COMPILE_DEFINITIONS VBC_VERSION="${PROJECT_VERSION}")
if(VBC_CUDA)
  target_sources(vbc_core PRIVATE ../kernels/cuda/cuda_backend.cu ../kernels/cuda/primitives.cu)
  # Static, so that the same program starts where there is no driver.
  set_target_properties(vbc_core PROPERTIES CUDA_RUNTIME_LIBRARY None)
  target_link_libraries(vbc_core PUBLIC CUDA::cudart_static)
else()
  target_sources(vbc_core PRIVATE ../kernels/cuda/absent.cpp)
endif()
add_library(vbc::vbc ALIAS vbc_core)

if(VBC_BUILD_IO)
  file(GLOB io_sources CONFIGURE_DEPENDS io/*.cpp)
  add_library(vbc_io STATIC ${io_sources})
  target_link_libraries(vbc_io PUBLIC vbc_core nlohmann_json::nlohmann_json PRIVATE ${VBC_TINYGLTF_LIBRARY})
  add_library(vbc::io ALIAS vbc_io)
endif()
