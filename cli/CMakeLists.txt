file(GLOB_RECURSE sources CONFIGURE_DEPENDS *.cc)
add_executable(mvdb_cli ${sources})
mvdb_configure(mvdb_cli)
set_target_properties(mvdb_cli PROPERTIES OUTPUT_NAME mvdb RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})
set_source_files_properties(main.cc PROPERTIES COMPILE_DEFINITIONS MVDB_VERSION="${PROJECT_VERSION}")
target_link_libraries(mvdb_cli PRIVATE mvdb_net CLI11::CLI11 EXPAT::EXPAT)

# A sanitizer brings its own allocator.
if(NOT CMAKE_CXX_FLAGS MATCHES "-fsanitize")
  pkg_check_modules(JEMALLOC REQUIRED IMPORTED_TARGET jemalloc)
  target_link_libraries(mvdb_cli PRIVATE PkgConfig::JEMALLOC)
endif()
