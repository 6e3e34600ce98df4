# Gives a target of this project its language level, its warnings and the source root.
function(mvdb_configure target)
  target_compile_features(${target} PUBLIC cxx_std_20)
  set_target_properties(${target} PROPERTIES CXX_EXTENSIONS OFF POSITION_INDEPENDENT_CODE ON
                        CXX_VISIBILITY_PRESET hidden VISIBILITY_INLINES_HIDDEN ON)
  # A warning fails only a build with the tests, since a user's compiler may be newer than ours.
  # Designated initializers leave out the members that keep their defaults.
  target_compile_options(${target} PRIVATE -Wall -Wextra -Wno-missing-field-initializers
                         -fno-semantic-interposition $<$<BOOL:${MVDB_BUILD_TESTS}>:-Werror>)
  # Clang objects to a deprecated call inside libstdc++ 12's own stable_sort.
  target_compile_options(${target} PRIVATE $<$<CXX_COMPILER_ID:Clang>:-Wno-deprecated-declarations>)
  target_include_directories(${target} PRIVATE ${PROJECT_SOURCE_DIR} ${PROJECT_SOURCE_DIR}/include)
  target_include_directories(${target} SYSTEM PRIVATE ${PROJECT_BINARY_DIR}/generated)
endfunction()

# Compiles the sources of a target as one unit, which reads the headers and instantiates their
# templates once. So the files of a layer may not share a private name.
function(mvdb_compile_together target)
  set_target_properties(${target} PROPERTIES UNITY_BUILD ${MVDB_UNITY_BUILD} UNITY_BUILD_MODE GROUP)
  # GCC takes an included source for a header, whose private types would differ between its users.
  target_compile_options(${target} PRIVATE $<$<CXX_COMPILER_ID:GNU>:-Wno-subobject-linkage>)
  # It would also stop inlining into hot loops, once a large unit has grown by 40%.
  target_compile_options(${target} PRIVATE $<$<CXX_COMPILER_ID:GNU>:--param=inline-unit-growth=150>)
  foreach(source ${ARGN})
    set(unit ${target})
    if(MVDB_EDITED_FOLDERS AND source MATCHES "${MVDB_EDITED_FOLDERS}")
      cmake_path(GET source PARENT_PATH unit)
      cmake_path(RELATIVE_PATH unit BASE_DIRECTORY ${PROJECT_SOURCE_DIR})
      string(REPLACE "/" "_" unit ${unit})
    endif()
    set_source_files_properties(${source} PROPERTIES UNITY_GROUP ${unit})
  endforeach()
endfunction()

# At -O2, GCC vectorises no loop whose length it does not know.
function(mvdb_vectorise target)
  target_compile_options(${target} PRIVATE $<$<CXX_COMPILER_ID:GNU>:-fvect-cost-model=dynamic>)
endfunction()

# Makes the sources of the current folder the static library mvdb_<name>, linked to the layers and
# libraries that follow.
function(mvdb_add_layer name)
  file(GLOB_RECURSE sources CONFIGURE_DEPENDS *.cc)
  add_library(mvdb_${name} STATIC ${sources})
  mvdb_configure(mvdb_${name})
  mvdb_compile_together(mvdb_${name} ${sources})
  target_link_libraries(mvdb_${name} PUBLIC ${ARGN})
endfunction()

# The libraries that are loaded only when they are needed, such as the part for Parquet, are first
# looked for in these folders beside the target. One is for a build, and one for an installation.
function(mvdb_find_parts_in target)
  list(TRANSFORM ARGN PREPEND "$ORIGIN/")
  set_target_properties(${target} PROPERTIES BUILD_WITH_INSTALL_RPATH ON INSTALL_RPATH "${ARGN}")
  # The newer kind of path would hide that of the program, by which conda's Python finds its C++ runtime.
  target_link_options(${target} PRIVATE LINKER:--disable-new-dtags)
endfunction()
