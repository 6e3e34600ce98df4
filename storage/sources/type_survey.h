#pragma once

#include <span>
#include <string_view>

#include "storage/sources/survey.h"

namespace mvdb {

/// Gives a column the narrowest type that fits its distinct cells, and adds to `doubts` what keeps
/// it from a narrower one.
void InferType(std::span<const std::string_view> cells, SurveyedColumn& column,
               std::vector<std::string>& doubts);

}  // namespace mvdb
