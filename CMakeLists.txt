cmake_minimum_required(VERSION 3.22)
project(millrace VERSION 0.1.0 LANGUAGES C CXX
        DESCRIPTION "Monte-Carlo study engine for grinding-circuit control")

option(MILLRACE_TESTS "Build the tests" OFF)
option(MILLRACE_BENCHMARKS "Build the benchmarks" OFF)
option(MILLRACE_SANITIZE "Build with AddressSanitizer and UndefinedBehaviorSanitizer" OFF)

if(NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "Build type" FORCE)
endif()
set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
set(CMAKE_RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})

# Only the source may fuse a multiply and an add, or results would depend on the instruction set.
add_compile_options(-ffp-contract=off -fno-math-errno
                    -Wall -Wextra -Wshadow -Wno-missing-field-initializers)
if(MILLRACE_SANITIZE)
  add_compile_options(-fsanitize=address,undefined -fno-sanitize-recover=all)
  add_link_options(-fsanitize=address,undefined)
  # These checks force every vector temporary into memory, which takes minutes to compile.
  set(kernel_options -fno-sanitize-address-use-after-scope
                     -fno-sanitize=alignment,null,object-size,pointer-overflow,vptr)
endif()

include(cmake/Dependencies.cmake)
include(cmake/UnityGroups.cmake)
add_subdirectory(engine)
add_subdirectory(cluster)
include(cmake/Install.cmake)

if(MILLRACE_TESTS)
  enable_testing()
  add_subdirectory(tests)
endif()
if(MILLRACE_BENCHMARKS)
  add_subdirectory(tests/benchmarks)
endif()
