mvdb_add_layer(index mvdb_storage ${CADICAL_LIBRARY})
# At -O2, g++ 12 leaves the loops over a row of a table scalar.
set_source_files_properties(eliminate/messages.cc PROPERTIES COMPILE_OPTIONS -O3)
set_source_files_properties(clusters/weighted_matching.cc PROPERTIES
                            COMPILE_OPTIONS "-std=c++17;-DLEMON_ONLY_TEMPLATES;-Wno-maybe-uninitialized;-Wno-unknown-warning-option")
