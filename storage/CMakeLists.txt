set(generated ${PROJECT_BINARY_DIR}/generated/storage/records)
add_custom_command(
  OUTPUT ${generated}/records_generated.h
  COMMAND flatbuffers::flatc --cpp -o ${generated} ${CMAKE_CURRENT_SOURCE_DIR}/records/records.fbs
  DEPENDS records/records.fbs)

mvdb_add_layer(storage mvdb_config mvdb_rocksdb Boost::headers PkgConfig::XXHASH PkgConfig::LZ4 ICU::uc
               ICU::data ZLIB::ZLIB PkgConfig::ZSTD SQLite::SQLite3 ${CMAKE_DL_LIBS})
target_include_directories(mvdb_storage SYSTEM PUBLIC ${PostgreSQL_INCLUDE_DIRS})
target_sources(mvdb_storage PRIVATE ${generated}/records_generated.h)
mvdb_vectorise(mvdb_storage)
