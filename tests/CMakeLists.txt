include(GoogleTest)

vbc_batch(support_sources test_support support/*.cpp)
add_library(vbc_test_support STATIC ${support_sources})
target_include_directories(vbc_test_support PUBLIC ${CMAKE_CURRENT_SOURCE_DIR})
target_link_libraries(vbc_test_support PUBLIC vbc_tools vbc_cage_maker GTest::gtest_main)
if(NOT VBC_SANITIZE)
  # The tests' own code is not hot, and compiles in half the time this way.
  target_compile_options(vbc_test_support PUBLIC $<$<COMPILE_LANGUAGE:CXX>:-O1>)
else()
  target_compile_definitions(vbc_test_support PUBLIC VBC_SANITIZED)
endif()

function(vbc_add_tests name)
  add_executable(${name} ${ARGN})
  target_link_libraries(${name} PRIVATE vbc_test_support)
  gtest_discover_tests(${name} DISCOVERY_MODE PRE_TEST DISCOVERY_TIMEOUT 60 NO_PRETTY_VALUES)
endfunction()

foreach(initials a-c d-m n-z)
  vbc_batch(test_sources tests_${initials} [${initials}]*_test.cpp EXCEPT allocation_test.cpp cuda/*.cpp)
endforeach()
vbc_add_tests(vbc_tests ${test_sources})
if(NOT VBC_SANITIZE AND CMAKE_SYSTEM_NAME STREQUAL Linux)
  vbc_add_tests(vbc_allocation_tests allocation_test.cpp)
  add_library(vbc_plugin MODULE plugin/plugin.cpp)
  target_link_libraries(vbc_plugin PRIVATE vbc_core)
  target_link_options(vbc_plugin PRIVATE LINKER:--exclude-libs,ALL)
  add_executable(vbc_plugin_host plugin/host.cpp)
  target_link_libraries(vbc_plugin_host PRIVATE ${CMAKE_DL_LIBS})
  add_test(NAME Embedding.APlugInUnloadsSafely COMMAND vbc_plugin_host $<TARGET_FILE:vbc_plugin>)
endif()

# The first python3 on the PATH may be another than the one that the system's packages are for.
set(VBC_TEST_PYTHON python3)
execute_process(COMMAND python3 -c "import numpy, PIL, pytest, scipy" RESULT_VARIABLE lacks_modules ERROR_QUIET)
if(lacks_modules AND EXISTS /usr/bin/python3)
  set(VBC_TEST_PYTHON /usr/bin/python3)
endif()

add_subdirectory(cuda)

set(program_tests commands bindings cages posing directions simulation formats pictures nothing_lost ordinary_files emulated)
if(NOT VBC_SANITIZE)
  list(APPEND program_tests rigs blender real_cages interrupts measuring page web_player docs layout)
endif()
foreach(name ${program_tests})
  add_test(NAME Program.${name} COMMAND ${VBC_TEST_PYTHON} -m pytest ${CMAKE_CURRENT_SOURCE_DIR}/program/test_${name}.py)
  set_tests_properties(Program.${name} PROPERTIES
    ENVIRONMENT "VBC_PROGRAM=$<TARGET_FILE:vbc_program>;PYTHONDONTWRITEBYTECODE=1"
    SKIP_REGULAR_EXPRESSION "= [0-9]+ skipped in " TIMEOUT 1200)
endforeach()

if(VBC_FUZZ)
  add_executable(vbc_fuzz fuzz/fuzz.cpp)
  target_link_libraries(vbc_fuzz PRIVATE vbc_tools vbc_cage_maker)
  target_link_options(vbc_fuzz PRIVATE -fsanitize=fuzzer)
endif()
