#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace mvdb {

/// Whether a line that ends in `,`, `:-` or `\` goes on. Nothing for a line that holds no code.
std::optional<bool> GoesOn(std::string_view line);

/// Splits lines that came together into commands and queries. Each line is one, unless it goes on,
/// or the next starts with `given`, or a later one reads the relation that it defines.
std::vector<std::string> SplitEntries(const std::string& lines);

/// Whether more of standard input comes at once, as the rest of a paste does.
bool IsMoreWaiting();

}  // namespace mvdb
