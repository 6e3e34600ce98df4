#pragma once

#include <optional>
#include <string>

#include "storage/sources/survey.h"

namespace mvdb {

/// The model for a file of Splink's predictions, or nothing for any other file. Pairs from two
/// sources are matched one to one, and all others are clustered. `from` is the file's `from`
/// clause, and every name that the model defines ends in `suffix`.
std::optional<std::string> SplinkModel(const Survey& survey, const std::string& from,
                                       const std::string& suffix);

}  // namespace mvdb
