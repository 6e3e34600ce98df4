mvdb_add_layer(index mvdb_storage ${CADICAL_LIBRARY})
