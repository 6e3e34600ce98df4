mvdb_add_layer(query mvdb_storage)
