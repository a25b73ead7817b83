# The threaded tests alone, with only the libraries that they need, for .ci/threads.sh.
cmake_minimum_required(VERSION 3.22)
project(vbc_threads CXX)
set(CMAKE_CXX_STANDARD 20)
set(VBC_CUDA OFF CACHE BOOL "")
set(VBC_BUILD_CAGING ON CACHE BOOL "")
add_subdirectory(../.. vbc)
find_package(GTest REQUIRED)
add_executable(vbc_thread_tests ../threads_test.cpp ../caging_test.cpp ../support/cages.cpp
               ../../src/io/formats/mesh_data.cpp)
target_include_directories(vbc_thread_tests PRIVATE .. ../../src/io)
target_compile_definitions(vbc_thread_tests PRIVATE VBC_SANITIZED)
target_link_libraries(vbc_thread_tests PRIVATE vbc_caging_internal GTest::gtest_main)
