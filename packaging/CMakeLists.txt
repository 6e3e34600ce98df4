include(CMakePackageConfigHelpers)

add_custom_command(OUTPUT mvdb.1.gz DEPENDS mvdb_cli man-page VERBATIM
                   COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/man-page $<TARGET_FILE:mvdb_cli> mvdb.1.gz)
add_custom_target(product ALL DEPENDS mvdb_cli mvdb_library mvdb.1.gz)

# Source that compiles against one release compiles against every later one.
write_basic_package_version_file(mvdb-config-version.cmake COMPATIBILITY AnyNewerVersion)
set(package_folder ${CMAKE_INSTALL_LIBDIR}/cmake/mvdb)
install(TARGETS mvdb_cli)
install(TARGETS mvdb_library EXPORT mvdb)
install(EXPORT mvdb NAMESPACE mvdb:: FILE mvdb-config.cmake DESTINATION ${package_folder})
install(FILES ${CMAKE_CURRENT_BINARY_DIR}/mvdb-config-version.cmake DESTINATION ${package_folder})
install(DIRECTORY ../include/mvdb TYPE INCLUDE)
install(DIRECTORY ${PROJECT_BINARY_DIR}/lib/mvdb DESTINATION lib OPTIONAL COMPONENT parquet EXCLUDE_FROM_ALL)
install(FILES ${CMAKE_CURRENT_BINARY_DIR}/mvdb.1.gz DESTINATION ${CMAKE_INSTALL_MANDIR}/man1)
install(FILES completion.bash RENAME mvdb
        DESTINATION ${CMAKE_INSTALL_DATADIR}/bash-completion/completions)
install(DIRECTORY ../examples DESTINATION ${CMAKE_INSTALL_DATADIR}/mvdb)
install(DIRECTORY ../docs TYPE DOC)
install(FILES ../README.md TYPE DOC)

set(CPACK_GENERATOR DEB)
set(CPACK_STRIP_FILES ON)
set(CPACK_PACKAGE_CONTACT "The mvdb developers")
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_SECTION database)
set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
set(CPACK_DEBIAN_PACKAGE_DEPENDS libpq5)
set(CPACK_DEBIAN_PACKAGE_GENERATE_SHLIBS ON)
set(CPACK_DEBIAN_PACKAGE_DESCRIPTION "Loads uncertain tables, compiles weighted rules over them into a
stored index, and answers queries with exact probabilities: from the
command line, over HTTP and as a C++ library.")
include(CPack)
