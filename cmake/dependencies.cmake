find_package(Threads REQUIRED)
find_package(RocksDB REQUIRED)
find_package(FlatBuffers REQUIRED)
find_package(fmt REQUIRED)
find_package(spdlog REQUIRED)
# Only Boost's headers are used. Where another version is installed, scripts/install-packages has
# unpacked them under build/.
if(EXISTS ${PROJECT_SOURCE_DIR}/build/boost/usr/include)
  set(Boost_NO_BOOST_CMAKE ON)
  set(Boost_INCLUDE_DIR ${PROJECT_SOURCE_DIR}/build/boost/usr/include)
endif()
find_package(Boost 1.81 REQUIRED)
find_package(tomlplusplus REQUIRED)
find_package(ICU REQUIRED COMPONENTS uc data)
find_package(PkgConfig REQUIRED)
pkg_check_modules(XXHASH REQUIRED IMPORTED_TARGET libxxhash)
pkg_check_modules(ZSTD REQUIRED IMPORTED_TARGET libzstd)
pkg_check_modules(LZ4 REQUIRED IMPORTED_TARGET liblz4)
pkg_check_modules(RE2 REQUIRED IMPORTED_TARGET re2)
find_package(ZLIB REQUIRED)
find_package(PostgreSQL REQUIRED)
find_package(SQLite3 REQUIRED)
find_library(CADICAL_LIBRARY cadical REQUIRED)
find_library(LBFGS_LIBRARY lbfgs REQUIRED)
find_path(LEMON_INCLUDE_DIR lemon/matching.h REQUIRED)
find_package(Eigen3 REQUIRED NO_MODULE)

# Binding the symbols of the shared RocksDB takes longer than a query, so a program has its own copy.
# Debian's archive cannot go into a shared library.
add_library(mvdb_rocksdb INTERFACE)
target_link_libraries(mvdb_rocksdb INTERFACE
  $<IF:$<STREQUAL:$<TARGET_PROPERTY:TYPE>,EXECUTABLE>,RocksDB::rocksdb,RocksDB::rocksdb-shared>)

# The same goes for PostgreSQL's parser.
find_library(PG_QUERY_ARCHIVE libpg_query.a REQUIRED)
find_library(PG_QUERY_LIBRARY pg_query REQUIRED)
find_path(PROTOBUF_C_INCLUDE_DIR protobuf-c/protobuf-c.h REQUIRED)
add_library(mvdb_pg_query INTERFACE)
target_link_libraries(mvdb_pg_query INTERFACE PkgConfig::XXHASH
  $<IF:$<STREQUAL:$<TARGET_PROPERTY:TYPE>,EXECUTABLE>,${PG_QUERY_ARCHIVE},${PG_QUERY_LIBRARY}>)
