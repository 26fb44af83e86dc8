file(GLOB_RECURSE sources CONFIGURE_DEPENDS *.cpp)
list(REMOVE_ITEM sources ${CMAKE_CURRENT_SOURCE_DIR}/cli/main.cpp
                         ${CMAKE_CURRENT_SOURCE_DIR}/api/c_interface.cpp)

set(version_source ${CMAKE_CURRENT_BINARY_DIR}/version.cpp)
string(JOIN - toolchain ${CMAKE_CXX_COMPILER_ID} ${CMAKE_CXX_COMPILER_VERSION}
       ${CMAKE_SYSTEM_PROCESSOR} ${Boost_VERSION} ${Eigen3_VERSION} ${highway_VERSION})
add_custom_target(millrace_version BYPRODUCTS ${version_source}
  COMMAND ${CMAKE_COMMAND} -DSOURCE_DIR=${PROJECT_SOURCE_DIR} -DOUTPUT=${version_source}
          -DVERSION=${PROJECT_VERSION} -DTOOLCHAIN=${toolchain} -P ${PROJECT_SOURCE_DIR}/cmake/WriteVersion.cmake)

add_library(millrace_archive STATIC ${sources} ${version_source})
join_in_unit(numerics numerics statistics control/supervisors/adaptive_table.cpp)
join_in_unit(plants scenario units plants)
join_in_unit(simulation simulation simd study/drifting_plant.cpp io/results/compression.cpp)
join_in_unit(control control design/loop/step_response.cpp)
join_in_unit(design design fitting)
join_in_unit(tables tables files)
join_in_unit(io core text study io runner)
join_in_unit(checks calibration validation api tables/sieves tables/surveys tables/table_summary.cpp)
join_in_unit(cli report optimize cli)
unite_by_directory(millrace_archive ${sources})
# Whatever runs for each step or each stored value belongs in a unit that is not named here.
optimise_lightly(millrace_archive -O1 design tables)
optimise_lightly(millrace_archive -Og io checks cli)
if(CMAKE_CXX_COMPILER_ID STREQUAL GNU)
  # Otherwise GCC puts off a kernel's running sums to the end of its loop, and spills every term.
  # It goes to all units, as a kernel takes its options from the precompiled header.
  target_compile_options(millrace_archive PRIVATE -fno-tree-ter)
endif()
# These are read once for all units that have the usual options.
if(CMAKE_UNITY_BUILD AND NOT MILLRACE_SANITIZE)
  target_precompile_headers(millrace_archive PRIVATE
    <algorithm> <array> <cmath> <functional> <list> <map> <memory> <numeric> <optional> <span>
    <string> <variant> <vector> <fmt/format.h>
    "$<$<STREQUAL:${CMAKE_SYSTEM_PROCESSOR},x86_64>:<immintrin.h$<ANGLE-R>>")
endif()
add_dependencies(millrace_archive millrace_version)
set_target_properties(millrace_archive PROPERTIES OUTPUT_NAME millrace EXPORT_NAME archive)
target_compile_features(millrace_archive PUBLIC cxx_std_20)
target_include_directories(millrace_archive PUBLIC $<BUILD_INTERFACE:${CMAKE_CURRENT_SOURCE_DIR}>)
target_include_directories(millrace_archive SYSTEM PRIVATE ${RANDOM123_INCLUDE_DIR} ${CSV_INCLUDE_DIR})
# Only scalar, AVX2, AVX-512 and NEON code is built: all but the first fuse multiply and add, as
# numerics() says. Sizeless vectors (SVE, RVV) cannot be held in a Pack. Highway has kept adding
# targets since 1.0.3, so for later versions the wanted ones are named.
if(highway_VERSION VERSION_LESS 1.0.4)
  set(unwanted HWY_SSSE3|HWY_SSE4|HWY_SVE|HWY_SVE2|HWY_SVE_256|HWY_SVE2_128|HWY_RVV)
else()
  set(unwanted "~(HWY_SCALAR|HWY_EMU128|HWY_AVX2|HWY_AVX3|HWY_NEON|HWY_NEON_WITHOUT_AES)")
endif()
if(MILLRACE_SANITIZE)
  # Instrumented kernels take minutes to compile, and these are AVX2's source at another width.
  string(APPEND unwanted |HWY_AVX3)
endif()
target_compile_definitions(millrace_archive PRIVATE "HWY_DISABLED_TARGETS=(${unwanted})")
target_link_libraries(millrace_archive PRIVATE
  Boost::program_options Eigen3::Eigen FastFloat::fast_float fmt::fmt
  hdf5::hdf5 hdf5::hdf5_hl Iconv::Iconv nlohmann_json::nlohmann_json TBB::tbb tomlplusplus::tomlplusplus
  PkgConfig::highway PkgConfig::libdeflate PkgConfig::nlopt PkgConfig::xxhash
  PkgConfig::expat PkgConfig::libzip ${CSV_LIBRARY})

# Plants, controllers and commands register themselves, so no object may be dropped as unused.
add_library(millrace_engine INTERFACE)
add_library(millrace::engine ALIAS millrace_engine)
set_target_properties(millrace_engine PROPERTIES EXPORT_NAME engine)
target_link_libraries(millrace_engine INTERFACE
  -Wl,--whole-archive millrace_archive -Wl,--no-whole-archive)
target_compile_options(millrace_engine INTERFACE $<INSTALL_INTERFACE:-ffp-contract=off>)

add_executable(millrace cli/main.cpp)
target_link_libraries(millrace PRIVATE millrace::engine)

# The objects are compiled once, for the program and for a shared library. With their symbols hidden,
# position-independent code inlines and calls as a program's does.
set_target_properties(millrace_archive PROPERTIES
  POSITION_INDEPENDENT_CODE ON CXX_VISIBILITY_PRESET hidden VISIBILITY_INLINES_HIDDEN ON)

# Python cannot load a library that the sanitizers have instrumented.
if(NOT MILLRACE_SANITIZE)
  add_library(millrace_shared SHARED api/c_interface.cpp)
  target_link_libraries(millrace_shared PRIVATE millrace::engine)
  target_link_options(millrace_shared PRIVATE LINKER:--exclude-libs,ALL LINKER:--no-undefined)
  # The MPI library is looked for beside it.
  set_target_properties(millrace_shared PROPERTIES
    OUTPUT_NAME millrace SOVERSION 1 LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}
    CXX_VISIBILITY_PRESET hidden VISIBILITY_INLINES_HIDDEN ON BUILD_RPATH $ORIGIN INSTALL_RPATH $ORIGIN)
  install(TARGETS millrace_shared LIBRARY DESTINATION lib/millrace)
  install(FILES api/millrace.h DESTINATION include/millrace)
endif()
