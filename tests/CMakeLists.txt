include(GoogleTest)

add_library(vbc_test_support STATIC support/backend_checks.cpp support/cages.cpp support/network_checks.cpp
            support/reference.cpp)
vbc_compile_quickly(vbc_test_support)
target_include_directories(vbc_test_support PUBLIC ${CMAKE_CURRENT_SOURCE_DIR})
target_link_libraries(vbc_test_support PUBLIC vbc_toolkit_internal vbc_caging_internal GTest::gtest_main)
if(NOT VBC_SANITIZE)
  # The tests' own code is not hot, and compiles in half the time this way.
  target_compile_options(vbc_test_support PUBLIC $<$<COMPILE_LANGUAGE:CXX>:-O1>)
endif()

function(vbc_add_tests name)
  add_executable(${name} ${ARGN})
  vbc_compile_quickly(${name})
  target_link_libraries(${name} PRIVATE vbc_test_support)
  gtest_discover_tests(${name} DISCOVERY_MODE PRE_TEST DISCOVERY_TIMEOUT 60 NO_PRETTY_VALUES)
endfunction()

file(GLOB test_sources CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR} *_test.cpp)
list(REMOVE_ITEM test_sources allocation_test.cpp)
vbc_add_tests(vbc_tests ${test_sources})
target_compile_definitions(vbc_tests PRIVATE VBC_SOURCE_DIR="${PROJECT_SOURCE_DIR}")
set_target_properties(vbc_tests PROPERTIES UNITY_BUILD_MODE BATCH UNITY_BUILD_BATCH_SIZE 8)
if(NOT VBC_SANITIZE AND CMAKE_SYSTEM_NAME STREQUAL Linux)
  vbc_add_tests(vbc_allocation_tests allocation_test.cpp)
  add_library(vbc_plugin MODULE plugin/plugin.cpp)
  target_link_libraries(vbc_plugin PRIVATE vbc_core_internal)
  target_link_options(vbc_plugin PRIVATE LINKER:--exclude-libs,ALL)
  add_executable(vbc_plugin_host plugin/host.cpp)
  target_link_libraries(vbc_plugin_host PRIVATE ${CMAKE_DL_LIBS})
  add_test(NAME Embedding.APlugInUnloadsSafely COMMAND vbc_plugin_host $<TARGET_FILE:vbc_plugin>)
endif()

# The first python3 on the PATH may be another than the one that the system's packages are for.
find_program(VBC_TEST_PYTHON python3 NO_CACHE)
execute_process(COMMAND ${VBC_TEST_PYTHON} -c "import numpy, PIL, pytest, scipy" RESULT_VARIABLE lacks_modules ERROR_QUIET)
if(lacks_modules AND EXISTS /usr/bin/python3)
  set(VBC_TEST_PYTHON /usr/bin/python3)
endif()

add_subdirectory(cuda)

set(program_tests commands bindings cages posing directions simulation formats pictures nothing_lost ordinary_files
                  safe_defaults on_gpu fitting)
if(NOT VBC_SANITIZE)
  list(APPEND program_tests rigs real_rigs characters learning blender real_cages interrupts measuring page web_player docs layout)
endif()
foreach(name ${program_tests})
  add_test(NAME Program.${name} COMMAND ${VBC_TEST_PYTHON} -m pytest ${CMAKE_CURRENT_SOURCE_DIR}/program/test_${name}.py)
  set_tests_properties(Program.${name} PROPERTIES LABELS program
    ENVIRONMENT "VBC_PROGRAM=$<TARGET_FILE:vbc_program>;PYTHONDONTWRITEBYTECODE=1"
    SKIP_REGULAR_EXPRESSION "= [0-9]+ skipped in " TIMEOUT 1200)
endforeach()

if(VBC_CUDA AND NOT VBC_SANITIZE)
  add_test(NAME Ptxas.KernelsFitAnH100
           COMMAND ${VBC_TEST_PYTHON} ${CMAKE_CURRENT_SOURCE_DIR}/cuda/check_ptxas.py ${CMAKE_CUDA_COMPILER} 90)
  set_tests_properties(Ptxas.KernelsFitAnH100 PROPERTIES LABELS cuda)
endif()

if(VBC_FUZZ)
  add_executable(vbc_fuzz fuzz/fuzz.cpp)
  target_link_libraries(vbc_fuzz PRIVATE vbc_toolkit_internal vbc_caging_internal)
  target_link_options(vbc_fuzz PRIVATE -fsanitize=fuzzer)
endif()
