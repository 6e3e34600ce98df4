mvdb_add_layer(index mvdb_storage)
