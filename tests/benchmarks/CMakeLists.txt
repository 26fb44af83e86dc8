# Benchmarks print measurements; they are never run as tests.
add_executable(benchmark_table_reading table_reading.cpp)
target_link_libraries(benchmark_table_reading PRIVATE millrace::engine fmt::fmt)

add_executable(benchmark_no_checkpoints no_checkpoints.cpp)
target_link_libraries(benchmark_no_checkpoints PRIVATE millrace::engine TBB::tbb)

find_package(benchmark REQUIRED)
add_executable(benchmark_loop_design loop_design.cpp)
target_link_libraries(benchmark_loop_design PRIVATE millrace::engine benchmark::benchmark)
