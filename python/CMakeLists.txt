# The package is laid out in the build folder too, so that PYTHONPATH=build/python finds it.
set(Python_EXECUTABLE /usr/bin/python3 CACHE FILEPATH "The Python to build the package for")
find_package(Python REQUIRED COMPONENTS Interpreter Development.Module)
find_path(PYBIND11_INCLUDE_DIR pybind11/pybind11.h REQUIRED)

file(GLOB sources CONFIGURE_DEPENDS native/*.cc)
Python_add_library(mvdb_python MODULE WITH_SOABI ${sources})
mvdb_configure(mvdb_python)
mvdb_compile_together(mvdb_python ${sources})
set_target_properties(mvdb_python PROPERTIES OUTPUT_NAME _engine LIBRARY_OUTPUT_DIRECTORY mvdb)
target_compile_definitions(mvdb_python PRIVATE MVDB_VERSION="${PROJECT_VERSION}")
target_include_directories(mvdb_python SYSTEM PRIVATE ${PYBIND11_INCLUDE_DIR})
mvdb_find_parts_in(mvdb_python lib/mvdb)
target_link_libraries(mvdb_python PRIVATE mvdb_engine)
target_link_options(mvdb_python PRIVATE LINKER:--as-needed
                    LINKER:--version-script=${CMAKE_CURRENT_SOURCE_DIR}/exports.map)

file(MAKE_DIRECTORY ${CMAKE_CURRENT_BINARY_DIR}/mvdb/spark)
file(GLOB_RECURSE modules CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR} mvdb/*.py)
foreach(module ${modules})
  file(CREATE_LINK ${CMAKE_CURRENT_SOURCE_DIR}/${module} ${CMAKE_CURRENT_BINARY_DIR}/${module} SYMBOLIC)
endforeach()
