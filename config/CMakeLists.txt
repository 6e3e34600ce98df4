mvdb_add_layer(config mvdb_base tomlplusplus::tomlplusplus)
