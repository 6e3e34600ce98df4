#pragma once

#include <cstddef>
#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

#include "mvdb/error.h"

namespace mvdb {

/// A JSON value. A number keeps its spelling, because Boost.JSON does not convert doubles exactly.
struct Json {
  enum class Kind : std::uint8_t { kNull, kBool, kNumber, kString, kArray, kObject };

  Kind kind = Kind::kNull;
  /// A string's content, or the spelling of a number, `true` or `false`.
  std::string text;
  /// Its name, when it is a member of an object.
  std::string key;
  std::vector<Json> children;
};

/// Parses one document. An Error has the line and column within `text`, and no file.
Json ParseJson(std::string_view text, std::size_t max_nesting);

}  // namespace mvdb
