#pragma once

#include <optional>
#include <string_view>

#include "base/datum.h"

namespace mvdb {

/// The timestamp that a text spells in one of PostgreSQL's formats, such as `DD/MM/YYYY HH24:MI`.
/// Nothing if they do not fit, or if the format has a pattern that is not supported.
std::optional<Datum> ParseByPattern(std::string_view text, std::string_view pattern);

}  // namespace mvdb
