#pragma once

#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "mvdb/error.h"
#include "storage/sources/rows/source.h"

namespace mvdb {

inline constexpr std::size_t kNoField = static_cast<std::size_t>(-1);

/// A header as a name of the language: `First name` becomes `first_name`.
std::string ToIdentifier(std::string_view header);

/// The field that holds `column`, ignoring case and outer spaces, or failing that punctuation too.
/// kNoField if there is none.
std::size_t FindField(std::span<const std::string> header, std::string_view column);

/// The field of each column. Throws at `place` when one is absent or named twice.
std::vector<std::size_t> MatchColumns(std::span<const std::string> header,
                                      std::span<const WantedColumn> columns, const Place& place);

}  // namespace mvdb
