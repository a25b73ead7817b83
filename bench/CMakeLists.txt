vbc_batch(bench_sources bench *.cpp)
add_executable(vbc_bench ${bench_sources})
target_compile_definitions(vbc_bench PRIVATE VBC_SOURCE_DIR="${PROJECT_SOURCE_DIR}")
target_link_libraries(vbc_bench PRIVATE vbc_tools vbc_cage_maker benchmark::benchmark)
