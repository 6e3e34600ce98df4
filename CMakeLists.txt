cmake_minimum_required(VERSION 3.25)
project(mvdb VERSION 0.1.0 LANGUAGES C CXX
        DESCRIPTION "A probabilistic database with exact answers under MarkoViews")

option(MVDB_BUILD_TESTS "Build the tests and the benchmarks" OFF)
option(MVDB_BUILD_FUZZERS "Build the libFuzzer targets; needs Clang" OFF)
if(PROJECT_IS_TOP_LEVEL AND NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release)
endif()

include(GNUInstallDirs)
include(cmake/dependencies.cmake)
include(cmake/layers.cmake)

add_subdirectory(base)
add_subdirectory(config)
add_subdirectory(storage)
add_subdirectory(query)
add_subdirectory(index)
add_subdirectory(engine)
include(cmake/library.cmake)

# A project that fetches this one gets the library alone.
if(PROJECT_IS_TOP_LEVEL)
  add_subdirectory(net)
  add_subdirectory(import)
  add_subdirectory(cli)
  add_subdirectory(packaging)
endif()

if(MVDB_BUILD_TESTS)
  enable_testing()
  add_subdirectory(tests)
  add_subdirectory(bench)
endif()
if(MVDB_BUILD_TESTS OR MVDB_BUILD_FUZZERS)
  add_subdirectory(tests/fuzz)
endif()
