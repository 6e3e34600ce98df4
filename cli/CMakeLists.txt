file(GLOB_RECURSE sources CONFIGURE_DEPENDS *.cc)
list(FILTER sources EXCLUDE REGEX "allocator\\.cc$")
add_executable(mvdb_cli ${sources})
mvdb_configure(mvdb_cli)
mvdb_compile_together(mvdb_cli ${sources})
set_target_properties(mvdb_cli PROPERTIES OUTPUT_NAME mvdb RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})
set_source_files_properties(main.cc PROPERTIES COMPILE_DEFINITIONS MVDB_VERSION="${PROJECT_VERSION}")
mvdb_find_parts_in(mvdb_cli lib/mvdb ../lib/mvdb)
find_package(CLI11 REQUIRED)
# The line editor is four libraries, which would each add to the start of every command.
pkg_check_modules(EDIT REQUIRED libedit)
list(TRANSFORM EDIT_STATIC_LIBRARIES REPLACE ".+" "-l:lib\\0.a")
target_link_libraries(mvdb_cli PRIVATE mvdb_net mvdb_import CLI11::CLI11 ${EDIT_STATIC_LIBRARIES})

# A sanitizer brings its own allocator.
add_library(mvdb_allocator INTERFACE)
target_link_libraries(mvdb_cli PRIVATE mvdb_allocator)
if(NOT CMAKE_CXX_FLAGS MATCHES "-fsanitize")
  pkg_check_modules(JEMALLOC REQUIRED IMPORTED_TARGET jemalloc)
  add_library(mvdb_jemalloc OBJECT allocator.cc)
  mvdb_configure(mvdb_jemalloc)
  set_target_properties(mvdb_jemalloc PROPERTIES CXX_VISIBILITY_PRESET default)
  target_link_libraries(mvdb_allocator INTERFACE $<TARGET_OBJECTS:mvdb_jemalloc> mvdb_base
                        PkgConfig::JEMALLOC)
  # The loader tries the libraries in order for each of thousands of symbols, and most are in these.
  target_link_options(mvdb_cli PRIVATE LINKER:--push-state,--no-as-needed,-ljemalloc,-lstdc++,-lc,--pop-state)
  # mold takes these in place of the shared libraries; another linker passes over them.
  target_link_options(mvdb_cli PRIVATE -l:libicuuc.a -l:libicudata.a -l:libsnappy.a -l:libbz2.a)
endif()
