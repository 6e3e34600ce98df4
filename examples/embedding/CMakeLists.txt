cmake_minimum_required(VERSION 3.25)
project(weather CXX)

set(MVDB_GIT_URL "" CACHE STRING "Where to fetch mvdb from; an installed one is used when empty")
if(MVDB_GIT_URL)
  include(FetchContent)
  FetchContent_Declare(mvdb GIT_REPOSITORY ${MVDB_GIT_URL} GIT_TAG HEAD)
  FetchContent_MakeAvailable(mvdb)
else()
  find_package(mvdb REQUIRED)
endif()

add_executable(weather main.cc)
target_link_libraries(weather PRIVATE mvdb::mvdb)
