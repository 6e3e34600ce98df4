# mvdb::mvdb is one shared library of the layers up to engine/. Its users see only include/, and
# need no other development package.
add_library(mvdb_library SHARED $<TARGET_OBJECTS:mvdb_engine> $<TARGET_OBJECTS:mvdb_base>)
add_library(mvdb::mvdb ALIAS mvdb_library)
set_target_properties(mvdb_library PROPERTIES OUTPUT_NAME mvdb EXPORT_NAME mvdb
                      VERSION ${PROJECT_VERSION}
                      SOVERSION ${PROJECT_VERSION_MAJOR}.${PROJECT_VERSION_MINOR})
target_link_libraries(mvdb_library PRIVATE mvdb_query mvdb_index ${LBFGS_LIBRARY})
target_link_options(mvdb_library PRIVATE LINKER:--version-script=${CMAKE_CURRENT_LIST_DIR}/exports.map)
# GCC exports a function that it compiles for several processors, whatever its visibility.
target_link_options(mvdb_library PRIVATE LINKER:--exclude-libs=libmvdb_query.a:libmvdb_storage.a)
mvdb_find_parts_in(mvdb_library lib/mvdb mvdb)
target_compile_features(mvdb_library PUBLIC cxx_std_20)
target_include_directories(mvdb_library INTERFACE $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>
                           $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)
