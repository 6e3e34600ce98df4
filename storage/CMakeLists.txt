set(generated ${PROJECT_BINARY_DIR}/generated/storage/records)
add_custom_command(
  OUTPUT ${generated}/records_generated.h
  COMMAND flatbuffers::flatc --cpp -o ${generated} ${CMAKE_CURRENT_SOURCE_DIR}/records/records.fbs
  DEPENDS records/records.fbs)

mvdb_add_layer(storage mvdb_config RocksDB::rocksdb-shared Boost::headers
               PkgConfig::XXHASH ICU::uc ICU::data ZLIB::ZLIB PkgConfig::ZSTD
               PostgreSQL::PostgreSQL SQLite::SQLite3)
target_sources(mvdb_storage PRIVATE ${generated}/records_generated.h)
