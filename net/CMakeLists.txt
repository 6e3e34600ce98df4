find_package(OpenSSL 3 REQUIRED)
mvdb_add_layer(net mvdb_engine OpenSSL::SSL)

set(type.html "text/html; charset=utf-8")
set(type.css "text/css; charset=utf-8")
set(type.js "text/javascript; charset=utf-8")
set(type.json "application/json")
file(GLOB_RECURSE assets CONFIGURE_DEPENDS console/*.html console/*.css console/*.js http/openapi.json)
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${assets})
foreach(asset ${assets})
  file(READ ${asset} text)
  cmake_path(RELATIVE_PATH asset OUTPUT_VARIABLE name)
  cmake_path(GET asset EXTENSION extension)
  string(REGEX REPLACE "^[a-z]+/(.*)" "\\1" name ${name})
  string(REPLACE index.html "" name ${name})
  string(APPEND entries "{\"/${name}\", \"${type${extension}}\", R\"asset(${text})asset\"},\n")
endforeach()
file(CONFIGURE OUTPUT assets.cc @ONLY CONTENT [[
#include "net/http/assets.h"
std::span<const mvdb::Asset> mvdb::Assets() {
  static constexpr Asset kAssets[] = {@entries@};
  return kAssets;
}
]])
target_sources(mvdb_net PRIVATE ${CMAKE_CURRENT_BINARY_DIR}/assets.cc)
