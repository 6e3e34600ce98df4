#pragma once

#include <map>
#include <string>

#include "query/program/program.h"

namespace mvdb {

/// By param and then key.
using FittedValues = std::vector<std::map<std::vector<Value>, double>>;

/// A model's own text with new values. A key that had none of its own gets a line after its
/// declaration.
std::string FittedText(const Program& model, FittedValues values);

/// `text` with the line ends and the byte-order mark of a file's `bytes`.
std::string InStyleOf(std::string_view bytes, std::string_view text);

}  // namespace mvdb
