mvdb_add_layer(engine mvdb_query mvdb_index ${LBFGS_LIBRARY} Eigen3::Eigen)
