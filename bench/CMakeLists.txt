add_executable(vbc_bench frames.cpp jobs.cpp kernels.cpp machine.cpp main.cpp posing.cpp scaling.cpp steps.cpp)
vbc_compile_quickly(vbc_bench)
target_compile_definitions(vbc_bench PRIVATE VBC_SOURCE_DIR="${PROJECT_SOURCE_DIR}")
target_link_libraries(vbc_bench PRIVATE vbc_toolkit_internal vbc_caging_internal benchmark::benchmark)

add_executable(vbc_bench_learned learned.cpp)
target_link_libraries(vbc_bench_learned PRIVATE vbc_toolkit_internal benchmark::benchmark)
