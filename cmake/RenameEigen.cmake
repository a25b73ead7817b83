# Gives the copy of Eigen in a static LIBRARY names of its own.
#
# A linker keeps one of all inline functions that have the same name. But Eigen aligns and allocates differently under
# other SIMD flags or a sanitizer, so a program's copy would free what ours allocated in another way. The matrices of
# the public API need no alignment, and can pass between the two.

execute_process(COMMAND ${NM} -a ${LIBRARY} OUTPUT_VARIABLE listing COMMAND_ERROR_IS_FATAL ANY)
string(REGEX MATCHALL " _Z[A-Za-z0-9_]*5Eigen[A-Za-z0-9_]*\n" names "${listing}")
list(TRANSFORM names STRIP)
list(REMOVE_DUPLICATES names)
list(FILTER names EXCLUDE REGEX "^_ZNK?3vbc")
list(TRANSFORM names REPLACE ".+" "\\0 \\0.vbc\n")
string(JOIN "" renaming ${names})
file(WRITE ${LIBRARY}.names "${renaming}")
execute_process(COMMAND ${OBJCOPY} --redefine-syms=${LIBRARY}.names ${LIBRARY} COMMAND_ERROR_IS_FATAL ANY)
file(REMOVE ${LIBRARY}.names)
