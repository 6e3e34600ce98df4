#pragma once

#include <span>
#include <string_view>

namespace mvdb {

/// A file that is built into the binary: the console's, and the API's description.
struct Asset {
  std::string_view path;
  std::string_view content_type;
  std::string_view text;
};

/// CMakeLists.txt generates this from the files themselves.
std::span<const Asset> Assets();

}  // namespace mvdb
