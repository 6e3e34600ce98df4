mvdb_add_layer(net mvdb_engine)

file(READ openapi.json openapi)
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS openapi.json)
file(CONFIGURE OUTPUT openapi.cc @ONLY CONTENT
     "#include \"net/openapi.h\"\nconst std::string_view mvdb::kOpenApi = R\"json(@openapi@)json\";\n")
target_sources(mvdb_net PRIVATE ${CMAKE_CURRENT_BINARY_DIR}/openapi.cc)
