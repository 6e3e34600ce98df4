find_package(GTest REQUIRED)
include(GoogleTest)

add_library(fault_shim MODULE support/fault_shim.cc)
mvdb_configure(fault_shim)
set_target_properties(fault_shim PROPERTIES CXX_VISIBILITY_PRESET default)
target_compile_options(fault_shim PRIVATE -fno-sanitize=all)
target_link_options(fault_shim PRIVATE -fno-sanitize=all)

file(GLOB_RECURSE sources CONFIGURE_DEPENDS *.cc)
list(FILTER sources EXCLUDE REGEX "(_fuzzer|fault_shim|released/program)\\.cc$")
add_executable(mvdb_tests ${sources})
mvdb_configure(mvdb_tests)
mvdb_compile_together(mvdb_tests ${sources})
target_compile_options(mvdb_tests PRIVATE -O1)
target_compile_definitions(mvdb_tests PRIVATE MVDB_BINARY="${PROJECT_BINARY_DIR}/mvdb"
                           MVDB_SOURCE_DIR="${PROJECT_SOURCE_DIR}"
                           MVDB_FAULT_SHIM="$<TARGET_FILE:fault_shim>")
target_link_libraries(mvdb_tests PRIVATE mvdb_net GTest::gmock GTest::gtest_main bdd)
string(FIND "${CMAKE_CXX_FLAGS}" "-fsanitize" sanitizer_at)
target_compile_definitions(mvdb_tests PRIVATE MVDB_SANITIZED=$<NOT:$<EQUAL:${sanitizer_at},-1>>)
add_dependencies(mvdb_tests mvdb_cli fault_shim)
# CI runs the tests without the label "slow" a second time, under the sanitizers.
string(JOIN ":" slow Sampling* HardAnswers.Proven* HardTies* Limits.ALongChain* AThousandEach* *Cliff*
       *TheLastWriter* QueryPlans.A* Learning.WeightsAreRecovered* Faults.AKilled* Faults.AFullDisk*
       EachFormAndMethod* ServedChanges.A* LargeBlocks.Are* ReleasedFormats.AWriterMigrates*)
gtest_discover_tests(mvdb_tests DISCOVERY_MODE PRE_TEST TEST_FILTER "-${slow}" PROPERTIES TIMEOUT 600)
gtest_discover_tests(mvdb_tests DISCOVERY_MODE PRE_TEST TEST_FILTER "${slow}"
                     PROPERTIES TIMEOUT 3000 LABELS slow)

# The public headers must be enough on their own.
add_executable(embedding ../examples/embedding/main.cc)
target_compile_options(embedding PRIVATE -Wall -Wextra -Werror -Wno-missing-field-initializers)
target_link_libraries(embedding PRIVATE mvdb::mvdb)

add_executable(released_program released/program.cc)
target_compile_options(released_program PRIVATE -Wall -Wextra -Werror
                       -Wno-missing-field-initializers)
target_link_libraries(released_program PRIVATE mvdb::mvdb)
add_test(NAME released/program
         COMMAND released_program ${CMAKE_CURRENT_SOURCE_DIR}/released/model.mv released)

add_test(NAME released/exports COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/released/check-exports
         $<TARGET_FILE:mvdb_library> ${PROJECT_SOURCE_DIR}/include/mvdb)

foreach(script cli/shell_test docs/manual_test released/interfaces_test
               sql/postgres_test sql/random_sql_test)
  add_test(NAME ${script} COMMAND /usr/bin/python3 -B -m unittest ${script}.py
           WORKING_DIRECTORY ${CMAKE_CURRENT_SOURCE_DIR})
  set_tests_properties(${script} PROPERTIES ENVIRONMENT BUILD=${PROJECT_BINARY_DIR} TIMEOUT 600)
endforeach()

foreach(folder net/console net/postgres)
  add_test(NAME ${folder} COMMAND /usr/bin/python3 -B -m pytest -q -p no:cacheprovider ${folder}
           WORKING_DIRECTORY ${CMAKE_CURRENT_SOURCE_DIR})
  set_tests_properties(${folder} PROPERTIES ENVIRONMENT BUILD=${PROJECT_BINARY_DIR} TIMEOUT 1500)
endforeach()
set_tests_properties(net/console sql/random_sql_test PROPERTIES LABELS slow)

if(MVDB_BUILD_PYTHON)
  add_test(NAME python COMMAND /usr/bin/python3 -B -m pytest -q python
           WORKING_DIRECTORY ${CMAKE_CURRENT_SOURCE_DIR})
  set_tests_properties(python PROPERTIES TIMEOUT 600
                       ENVIRONMENT "BUILD=${PROJECT_BINARY_DIR};PYTHONPATH=${PROJECT_BINARY_DIR}/python")
endif()
