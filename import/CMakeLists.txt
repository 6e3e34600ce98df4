find_package(EXPAT REQUIRED)
mvdb_add_layer(import mvdb_engine EXPAT::EXPAT)
