# mvdb::mvdb is one shared library of the layers up to engine/. Its users see only the public
# headers, copied here as they are installed, and need no other development package.
set(public_headers
    config/cancellation.h config/error.h config/settings.h config/value.h
    engine/build.h engine/check.h engine/database.h engine/explanation.h engine/mvdb.h
    engine/request.h engine/status.h engine/translate.h engine/world.h)
foreach(header ${public_headers})
  configure_file(${header} include/mvdb/${header} COPYONLY)
endforeach()
file(CONFIGURE OUTPUT include/mvdb/mvdb.h CONTENT "#include \"engine/mvdb.h\"\n")

add_library(mvdb_library SHARED $<TARGET_OBJECTS:mvdb_engine>)
add_library(mvdb::mvdb ALIAS mvdb_library)
set_target_properties(mvdb_library PROPERTIES OUTPUT_NAME mvdb EXPORT_NAME mvdb
                      VERSION ${PROJECT_VERSION}
                      SOVERSION ${PROJECT_VERSION_MAJOR}.${PROJECT_VERSION_MINOR})
target_link_libraries(mvdb_library PRIVATE mvdb_query mvdb_index)
target_link_options(mvdb_library PRIVATE LINKER:--exclude-libs,libcadical.a)
target_compile_features(mvdb_library PUBLIC cxx_std_20)
target_include_directories(mvdb_library INTERFACE $<BUILD_INTERFACE:${PROJECT_BINARY_DIR}/include>
                           $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)
