# The optional part that reads and writes Parquet. It is a project of its own, since Apache's
# library comes from elsewhere than mvdb's others. scripts/build-parquet builds it.
cmake_minimum_required(VERSION 3.25)
project(mvdb_parquet LANGUAGES CXX)

find_package(Parquet REQUIRED)
add_library(mvdb_parquet MODULE parquet_part.cc)
target_compile_features(mvdb_parquet PRIVATE cxx_std_20)
target_compile_options(mvdb_parquet PRIVATE -Wall -Wextra)
target_include_directories(mvdb_parquet PRIVATE .. ../include)
target_link_libraries(mvdb_parquet PRIVATE Parquet::parquet_shared)
set_target_properties(mvdb_parquet PROPERTIES CXX_VISIBILITY_PRESET hidden)
install(TARGETS mvdb_parquet DESTINATION lib/mvdb)
