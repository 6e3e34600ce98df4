cmake_minimum_required(VERSION 3.25)
project(mvdb VERSION 0.1.0 LANGUAGES C CXX
        DESCRIPTION "A probabilistic database with exact answers under MarkoViews")

option(MVDB_BUILD_TESTS "Build the tests and the benchmarks" ${PROJECT_IS_TOP_LEVEL})
option(MVDB_BUILD_FUZZERS "Build the libFuzzer targets; needs Clang" OFF)

include(cmake/dependencies.cmake)
include(cmake/layers.cmake)

add_subdirectory(config)
add_subdirectory(storage)
add_subdirectory(query)
add_subdirectory(index)
add_subdirectory(engine)
add_subdirectory(net)
add_subdirectory(cli)

if(MVDB_BUILD_TESTS)
  enable_testing()
  add_subdirectory(tests)
  add_subdirectory(bench)
endif()
