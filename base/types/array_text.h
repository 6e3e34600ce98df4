#pragma once

#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "mvdb/value.h"

// PostgreSQL's spelling of an array of one dimension, such as {1,"two words",NULL}. Each item is a
// text or missing.

namespace mvdb {

std::optional<std::vector<Value>> ParseArray(std::string_view text);
std::string ArrayText(std::span<const Value> items);

}  // namespace mvdb
