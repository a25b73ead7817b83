# Most of the time that a source takes to compile goes into the headers of Eigen and the standard library. So the
# sources of a folder compile together, as one batch, which halves the build. Names within a folder must not clash.

option(VBC_BATCH "Compile the sources of each folder together" ON)
# Build folders that share this folder also share their hits in a compiler's cache.
set(VBC_BATCH_DIR $ENV{VBC_BATCH_DIR})
if(NOT VBC_BATCH_DIR)
  set(VBC_BATCH_DIR ${PROJECT_BINARY_DIR}/batches)
endif()

# vbc_batch(LIST NAME PATTERNS... [EXCEPT PATTERNS...] [OPTIONS FLAGS...]) appends to LIST what compiles the sources
# that match the patterns. A pattern also matches in the folders below it.
function(vbc_batch list name)
  cmake_parse_arguments(ARG "" "" "EXCEPT;OPTIONS" ${ARGN})
  file(GLOB_RECURSE sources CONFIGURE_DEPENDS ${ARG_UNPARSED_ARGUMENTS})
  if(ARG_EXCEPT)
    file(GLOB_RECURSE others ${ARG_EXCEPT})
    list(REMOVE_ITEM sources ${others} "")
  endif()
  list(LENGTH sources count)
  if(VBC_BATCH AND count GREATER 1)
    list(TRANSFORM sources REPLACE ".+" "#include \"\\0\"  // NOLINT(bugprone-suspicious-include)\n")
    string(JOIN "" content ${sources})
    set(sources ${VBC_BATCH_DIR}/${name}.cpp)
    file(CONFIGURE OUTPUT ${sources} CONTENT "${content}" @ONLY)
  endif()
  if(ARG_OPTIONS AND sources)
    set_property(SOURCE ${sources} APPEND PROPERTY COMPILE_OPTIONS ${ARG_OPTIONS})
  endif()
  set(${list} ${${list}} ${sources} PARENT_SCOPE)
endfunction()
