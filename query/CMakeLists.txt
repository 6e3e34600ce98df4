mvdb_add_layer(query mvdb_storage mvdb_pg_query PkgConfig::RE2)
mvdb_vectorise(mvdb_query)
target_compile_definitions(mvdb_query PRIVATE MVDB_VERSION="${PROJECT_VERSION}")
